"""The fit command."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from sirsheet.analysis.fitting.estimation import fit_scenario
from sirsheet.analysis.fitting.fit import Fit
from sirsheet.analysis.fitting.problem import SQUARES, loss_named
from sirsheet.analysis.fitting.views import TableFit, fitted_curve, landscape, table_fit, table_notices
from sirsheet.api.outputs import HTML, XLSX, Output, output_paths
from sirsheet.api.result import Columns, Result, make_result
from sirsheet.base.errors import SirsheetError
from sirsheet.inputs.cells import Book
from sirsheet.inputs.observed import observed_book, read_observations
from sirsheet.inputs.reading import book_from_bytes
from sirsheet.model.loading import Source, load_scenario
from sirsheet.model.writing import command_line
from sirsheet.terminal.fit import fit_text
from sirsheet.workbook.fit import fit_workbook

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_MODEL = "sir"


def fit(
    data: str | os.PathLike[str] | pd.DataFrame,
    scenario: Source = None,
    output: Output = None,
    *,
    columns: Mapping[str, str] | None = None,
    estimate: Sequence[str] = (),
    loss: str = SQUARES.name,
    dates: str | None = None,
    write: bool = True,
    force: bool = False,
) -> Result:
    """Estimate parameters from observed data: a file, a DataFrame, or the built-in "town".

    `columns` is {"I": "in_bed"}; `estimate` names what to estimate in place of beta and gamma; `loss` is
    "squares", "absolute" or "final-size"; `dates` is "dmy", "mdy" or "ymd". Writes outputs/NAME-fit.html and .xlsx.
    """
    loaded, chosen = load_scenario(DEFAULT_MODEL if scenario is None else scenario), loss_named(loss)
    wanted = [estimate] if isinstance(estimate, str) else list(estimate)
    book = _book(data)
    observed = read_observations(book, loaded.model, columns, dates)
    paths = output_paths(output, f"{Path(observed.name).stem}-fit", [HTML, XLSX], force=force) if write else {}
    _spare_the_data(book, list(paths.values()))
    found = fit_scenario(loaded, observed, wanted, chosen)
    flags = [word for name, heading in (columns or {}).items() for word in ("--column", f"{name}={heading}")]
    settings = {"--estimate": ",".join(wanted), "--loss": chosen is not SQUARES and chosen.name, "--dates": dates}
    flags += [word for flag, value in settings.items() if value for word in (flag, value)]
    command = command_line("fit", replace(loaded, arguments=(observed.name, *loaded.arguments)), *flags)
    stepped = table_fit(found) if XLSX in paths else None
    if stepped:
        fit_workbook(found, stepped, command).save(paths[XLSX], force=force)
    if HTML in paths:
        _write_report(found, command, paths[HTML], force)
    notices = (*found.notices, *(table_notices(found, stepped.table) if stepped else ()))
    return make_result(fit_text(found), _data(found, stepped), paths.values(), notices, _tables(found))


def _book(data: str | os.PathLike[str] | pd.DataFrame) -> Book:
    if isinstance(data, str | os.PathLike):
        return observed_book(data)
    indexed = data.index.name is not None or data.index.dtype.kind == "M"
    return book_from_bytes(data.to_csv(index=indexed, sep="\t").encode(), "data")


def _spare_the_data(book: Book, paths: Sequence[Path]) -> None:
    if os.path.isfile(book.place) and any(path.exists() and path.samefile(book.place) for path in paths):  # noqa: PTH113
        message = "The output would replace the data."
        raise SirsheetError("would-overwrite", message, "Choose another name with -o.", book.place)


def _write_report(found: Fit, command: str, path: Path, force: bool) -> None:
    from sirsheet.report.fit import fit_page
    from sirsheet.report.page import write_page

    write_page(path, fit_page(found, fitted_curve(found), landscape(found), command), force=force)


def _data(found: Fit, stepped: TableFit | None) -> dict[str, object]:
    scenario, problem, observed = found.scenario, found.problem, found.observed
    unknowns, keys = [each.name for each in problem.unknowns], ("value", "standard_error", "low", "high", "determined")
    rates = {each.name: each.value for each in found.estimates if each.name not in scenario.start}
    return {
        "data": observed.name,
        "model": scenario.model.name,
        "parameters": {**scenario.constants, **rates},
        "initial": scenario.start,
        "R0": scenario.r0,
        "estimates": {each.name: {key: getattr(each, key) for key in keys} for each in found.results},
        "identifiable": found.is_identifiable,
        "correlations": _by_name(unknowns, [_by_name(unknowns, row) for row in found.correlations]),
        "loss": {"kind": problem.loss.name, "value": found.loss},
        "errors": found.errors,
        "residuals": {"t": observed.times, **_by_name(observed.names, found.residuals.T)},
        "starts": [
            {"from": problem.values_at(each.start), "to": problem.values_at(each.end), "loss": each.loss}
            for each in found.descents
        ],
        "workbook": stepped and _table_data(stepped),
        "notes": found.notes,
    }


def _by_name(names: Sequence[str], values: Iterable[object]) -> dict[str, object]:
    return dict(zip(names, values, strict=True))


def _table_data(stepped: TableFit) -> dict[str, object]:
    scenario = stepped.table.scenario
    return {"method": scenario.method.name, "dt": scenario.dt, "best": stepped.best, "loss": stepped.loss}


def _tables(found: Fit) -> dict[str, Columns]:
    parts = {"observed": found.observed.values, "model": found.predicted, "residual": found.residuals}
    columns = {
        f"{name}_{part}": values[:, index]
        for index, name in enumerate(found.observed.names)
        for part, values in parts.items()
    }
    rows = [asdict(each) for each in found.results]
    return {
        "residuals": {"t": found.observed.times, **columns},
        "estimates": {key: [row[key] for row in rows] for key in rows[0]},
    }
