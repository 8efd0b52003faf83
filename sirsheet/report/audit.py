"""The page of an audit."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from sirsheet.auditing import wording
from sirsheet.auditing.findings import FileAudit, TableAudit
from sirsheet.base.palette import INK, compartment_colours
from sirsheet.report.figures import Key, Plot, keep_in_view, plotting
from sirsheet.report.page import render

_MOST_PLOTS = 24


def audit_page(files: Sequence[FileAudit]) -> str:
    tables = [table for file in files for table in file.tables]
    telling = sorted(range(len(tables)), key=lambda index: tables[index].verdict != "faulty")[:_MOST_PLOTS]
    return render(
        "audit.html",
        title=PurePath(files[0].file).name if len(files) == 1 else f"{len(files)} files",
        files=files,
        tables=tables,
        plots={index: _curves(tables[index], index + 1) for index in telling},
        wording=wording,
    )


def _curves(table: TableAudit, number: int) -> Plot | None:
    if (curves := table.curves) is None:
        return None
    times, colours = np.array(curves.t), compartment_colours(list(curves.found))
    title = f"Table {number}{', as found and as it should be' if curves.corrected else ''}"
    with plotting(title, "Time", "Amount") as plot:
        for name, values in curves.corrected.items():
            plot.line(times, np.array(values), Key("", colours[name], width=6, opacity=0.25))
        for name, values in curves.found.items():
            plot.line(times, np.array(values), Key(name, colours[name], width=1.7))
        right = np.array(list(curves.corrected.values()))
        if right.size and np.all(np.abs(right) < 1e150):
            plot.keys.append(Key("As it should be", INK, width=6, opacity=0.25))
            keep_in_view(plot, right.min(), right.max())
    return plot
