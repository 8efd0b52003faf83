"""The Data sheet of a fit: each observation beside the step table's value at its time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sirsheet.analysis.fitting.observations import Observations
from sirsheet.base.limits import HEADER_ROWS
from sirsheet.base.progress import tracked
from sirsheet.model.scenario import Scenario
from sirsheet.steps.plan import STEP
from sirsheet.workbook import styles
from sirsheet.workbook.book import Sheet
from sirsheet.workbook.live import ABS, IF, INDEX, INT, ISNUMBER, MIN, Live, Operand, Span, column_letters
from sirsheet.workbook.long_table import LongTable

_PARTS = (("Observed", "stored"), ("Table", "at this time"), ("Residual", "observed − table"), ("Absolute", "residual"))


@dataclass(frozen=True)
class DataColumns:
    times: Span
    observed: Mapping[str, Span]
    residuals: Mapping[str, Span]
    sizes: Mapping[str, Span]  # of the residuals


class _Rows:
    """Writes cells from left to right, and hands back the relative address of each."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.row, self.column = sheet, HEADER_ROWS, 0
        self.values: dict[int, list[float | str]] = {}

    def put(self, content: Operand | None, style: str = "cell", number: str = styles.GENERAL) -> Live:
        written = self.sheet.put(self.row, self.column, content, style, number)
        value = "" if content is None else written.value
        self.values.setdefault(self.column, []).append(value)
        self.column += 1
        return Live(f"{column_letters(self.column - 1)}{self.row + 1}", value)

    def next_row(self) -> None:
        self.row, self.column = self.row + 1, 0

    def span(self, column: int) -> Span:
        return Span(self.sheet.name, column, HEADER_ROWS, np.array(self.values[column], dtype=object))


def draw_data(sheet: Sheet, observed: Observations, scenario: Scenario, steps: LongTable, dt: Live) -> DataColumns:
    book, rows = sheet.book, _Rows(sheet)
    tables = {name: book.name(f"table_{name}", steps[name]) for name in observed.names}
    last_step = book.name("last_step", steps[STEP].cell(-1))
    number = styles.fixed(styles.decimals_for(observed.size, 5))
    for index in tracked(range(len(observed.times)), "Writing the data"):
        if observed.dates:
            rows.put(observed.date_text(index), "stored")
        t = rows.put(float(observed.times[index]), "stored")
        step = rows.put(MIN(INT(t / dt), last_step - 1), "cell-muted", styles.WHOLE)
        part = rows.put(t / dt - step, "cell-muted", "0.000")
        for table, value in zip(tables.values(), observed.values[index].tolist(), strict=True):
            seen = rows.put(None if math.isnan(value) else value, "stored")
            between = (1 - part) * INDEX(table, step + 1) + part * INDEX(table, step + 2)
            model = rows.put(between, "cell-bold", number)
            residual = rows.put(IF(ISNUMBER(seen), seen - model, ""), number=number)
            rows.put(IF(ISNUMBER(seen), ABS(residual), ""), number=number)
        rows.next_row()
    time = _draw_headings(sheet, observed, scenario)
    firsts = {name: time + 3 + len(_PARTS) * index for index, name in enumerate(observed.names)}
    parts = ({name: rows.span(first + offset) for name, first in firsts.items()} for offset in (0, 2, 3))
    return DataColumns(rows.span(time), *parts)


def _draw_headings(sheet: Sheet, observed: Observations, scenario: Scenario) -> int:
    """Returns the column of t."""
    when = [*([("Date", "")] if observed.dates else []), ("t", scenario.time_units)]
    groups: list[tuple[str, Sequence[tuple[str, str]]]] = [
        ("When", when),
        ("Place in the Steps table", [("Step", "at or before t"), ("Part", "of the next step")]),
        *((f"{name} ({scenario.amount_unit})".removesuffix(" ()"), _PARTS) for name in observed.names),
    ]
    hint = "Between two steps the table is read along a straight line. Empty an observed cell to leave it out."
    sheet.heading("Data", hint, column=0)
    column = 0
    for group, members in groups:
        sheet.put(2, column, group, "band", span=len(members))
        for heading, unit in members:
            sheet.set_width(column, max(14, len(observed.date_text(-1)) + 2) if heading == "Date" else 14)
            sheet.put(3, column, heading, "head")
            sheet.put(4, column, unit, "head-unit")
            column += 1
    sheet.raw.freeze_panes(HEADER_ROWS, len(when))
    sheet.raw.repeat_rows(2, HEADER_ROWS - 1)
    return len(when) - 1
