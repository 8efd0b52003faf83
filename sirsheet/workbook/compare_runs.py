"""The sheet of one compared run: its steps, then its errors against the exact values and the fine table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sirsheet.analysis.reference import Reference
from sirsheet.model.scenario import TIME
from sirsheet.steps.plan import DT
from sirsheet.steps.table import StepTable
from sirsheet.workbook import checks, styles
from sirsheet.workbook.blocks import Names
from sirsheet.workbook.book import Sheet
from sirsheet.workbook.live import IF, Live, Operand, Span, Values, joined, significant
from sirsheet.workbook.long_table import Field, LongTable, Row, Rule, decimals_to_show
from sirsheet.workbook.step_fields import step_fields

STORED, LIVE = "stored", "live"
_ROW, _PART = "#row", "#part"


def error_key(against: str, compartment: str) -> str:
    return f"#{against} error {compartment}"


@dataclass(frozen=True)
class FineTable:
    table: StepTable
    dt: Live
    spans: Mapping[str, Span]  # named, by compartment


def draw_run(
    sheet: Sheet,
    table: StepTable,
    names: Names,
    truth: Reference,
    fine: FineTable,
    stale: Live,
    floor: Live,
    title: Operand,
) -> LongTable:
    """`stale` is a named cell that is above 0 once an input of this run has been edited; below `floor` is negative."""
    fields = step_fields(table, names)
    decimals, compartments = fields[2].decimals, table.scenario.model.names
    kind = "Exact" if truth.kind == "exact" else "Adaptive"
    groups = [
        IF(stale > 0, f"{styles.FAIL_MARK}STALE: an input was edited", band)
        for band in (f"{kind} values (stored)", f"Error: run − {kind.lower()}")
    ]
    exact = np.array([[float(f"{value:.16g}") for value in row] for row in truth.at(table.t[:1]).tolist()])
    exact = np.concatenate([exact, truth.at(table.t[1:])])  # XlsxWriter stores the first row, to 16 digits
    exact[np.abs(exact) < 1e-300] = 0.0
    unit = table.scenario.amount_unit
    fields += [
        Field(f"#{STORED} {name}", f"{kind.lower()} {name}", unit, groups[0], values, decimals=decimals)
        for name, values in zip(compartments, exact.T, strict=True)
    ]
    fields += _error_fields(table, STORED, groups[1], list(exact.T), lambda a, b: f"{a}-{b}")
    looked_up = _fine_fields(table, fine, decimals)
    fields += looked_up
    fine_values = [field.values for field in looked_up[2:]]
    fields += _error_fields(table, LIVE, "Error: run − fine", fine_values, lambda a, b: f'IF({b}="","",{a}-{b})')
    steps = LongTable(sheet, [*fields, *checks.check_fields(table, decimals, floor, None)])
    sheet.highlight(
        steps.area(f"#{STORED} {compartments[0]}", error_key(STORED, compartments[-1])),
        f"{stale.formula}>0",
        styles.STALE,
    )
    checks.mark_rows(steps, table, floor, None)
    steps.draw(title, "The steps come first; their errors stand to the right. The inputs are on the Summary sheet.")
    for band in (steps.position(f"#{STORED} {compartments[0]}"), steps.position(error_key(STORED, compartments[0]))):
        sheet.highlight((2, band, 2, band), f"{stale.formula}>0", styles.FAILED)
    return steps


def run_title(method: str, names: Names) -> Live:
    return joined(f"{method}, Δt = ", significant(names[DT], 6))


def _error_fields(
    table: StepTable, against: str, group: Operand, expected: list[Values], difference: Callable[[str, str], str]
) -> list[Field]:
    def rule(name: str) -> Rule:
        return lambda row: difference(row[name], row[f"#{against} {name}"])

    with np.errstate(all="ignore"):
        errors = [table[name] - values for name, values in zip(table.scenario.model.names, expected, strict=True)]
    decimals = max(2, decimals_to_show(*errors, at_most=table.scenario.scale) - 2)
    unit = table.scenario.amount_unit
    return [
        Field(error_key(against, name), f"error in {name}", unit, group, values, rule(name), decimals=decimals)
        for name, values in zip(table.scenario.model.names, errors, strict=True)
    ]


def _fine_fields(table: StepTable, fine: FineTable, decimals: int | None) -> list[Field]:
    """The fine table at this run's times. Its row is computed, not searched for, so recalculation stays linear."""
    last, dt = fine.table.rows - 1, fine.dt.formula
    position = table.t / fine.dt.number
    rows = np.minimum(np.floor(np.round(position, 7)), last - 1)
    parts = np.round(position - rows, 7) + 0.0
    any_span = next(iter(fine.spans.values())).name

    def row_rule(row: Row) -> str:
        return f"MIN(INT(ROUND({row[TIME]}/{dt},7)),ROWS({any_span})-2)"

    def part_rule(row: Row) -> str:
        return f"ROUND({row[TIME]}/{dt}-{row[_ROW]},7)"

    def between(name: str) -> Field:
        def rule(row: Row) -> str:
            below, above = (f"INDEX({fine.spans[name].name},{row[_ROW]}+{offset})" for offset in (1, 2))
            return f'IF({row[_PART]}>1,"",{below}+({above}-{below})*{row[_PART]})'

        below, above = (fine.table[name][rows.astype(int) + offset] for offset in (0, 1))
        with np.errstate(all="ignore"):
            values = below + (above - below) * parts
        return Field(
            f"#{LIVE} {name}", f"fine {name}", table.scenario.amount_unit, group, values, rule, decimals=decimals
        )

    group = "The fine table at this time (live)"
    return [
        Field(_ROW, "fine step", "at or before t", group, rows, row_rule, style="cell-muted", width=11),
        Field(_PART, "part", "of that step", group, parts, part_rule, style="cell-muted", width=11),
        *map(between, table.scenario.model.names),
    ]
