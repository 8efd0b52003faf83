"""The workbook of a comparison: Summary, Errors, a sheet for each run, the fine table, and About."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sirsheet.analysis.comparison import Comparison
from sirsheet.analysis.yardstick import Yardstick
from sirsheet.base.numbers import readable
from sirsheet.expressions.tree import names_in
from sirsheet.model.scenario import TIME
from sirsheet.steps.plan import DT, Input
from sirsheet.steps.table import StepTable
from sirsheet.workbook import about, checks, styles
from sirsheet.workbook import compare_summary as summary
from sirsheet.workbook.blocks import Block, Names, heading_row
from sirsheet.workbook.book import ROW_PIXELS, Book, Sheet
from sirsheet.workbook.charts import draw_chart
from sirsheet.workbook.compare_runs import LIVE, STORED, FineTable, draw_run, run_title
from sirsheet.workbook.live import AND, IF, IFERROR, MAX, MIN, Live, Operand, Span, added
from sirsheet.workbook.long_table import LongTable
from sirsheet.workbook.results import NO_VALUE
from sirsheet.workbook.step_fields import step_fields
from sirsheet.workbook.styles import FAIL_MARK, PASS_MARK

_WIDTHS = (1.5, 26, 7, 11, 11, 2, 21, 8, 8, 11, 10, 16, 13, 10, 7)
_RUN, _DT, _ROWS, _PEAK, _, _EXACT, _FINE, _SHARE, _ORDER = range(6, 15)  # the columns of the accuracy table
_TOP = 4  # its first row
_CHART_SIZE = (394, 17 * ROW_PIXELS)


@dataclass(frozen=True)
class _Setting:
    """A table's own row of the Summary sheet, and the names that its formulas use."""

    row: int
    label: Live
    names: Names


def comparison_workbook(comparison: Comparison, yardstick: Yardstick, command: str) -> Book:
    scenario, tables = comparison.scenario, [run.accuracy.table for run in comparison.runs]
    book = Book(f"{scenario.title}: step sizes compared")
    front, details = book.sheet("Summary", _WIDTHS), book.sheet("Errors", (1.5, 26, 14, 18, 18, 18))
    sheets = [book.sheet(f"Run {number}") for number in range(1, len(tables) + 1)]
    fine_sheet, notes = book.sheet("Fine"), _describe(book, comparison, yardstick, command)
    front.heading(
        scenario.title, f"{scenario.model.title} at several step sizes. Edit a yellow cell, and every run follows."
    )

    left = Block(front, 2)
    left.section("Inputs")
    shared = [each for each in tables[0].plan.inputs if not _depends_on_dt(each)]
    names = left.inputs(shared)
    _draw_headings(front, comparison)
    if tables[0].plan.events:
        notes.gap()
        notes.section("The step at which each run meets each intervention")
    settings = [_add_setting(front, notes, n, table, names, f"_{n + 1}") for n, table in enumerate(tables)]
    fine_setting = _add_setting(front, notes, len(tables), yardstick.table, names, "_fine")
    edited, stale = _watch_for_edits(notes, shared, names, tables, [*settings, fine_setting])
    floor = checks.add_tolerances(notes, tables[0].plan, names).floor

    fine_steps = LongTable(fine_sheet, step_fields(yardstick.table, fine_setting.names))
    fine_steps.draw(fine_setting.label, "The live yardstick: each run is measured against this table.")
    spans = {name: book.name(f"fine_{name}", fine_steps[name]) for name in scenario.model.names}
    fine, runs = FineTable(yardstick.table, fine_setting.names[DT], spans), []
    for run, sheet, setting, flag in zip(comparison.runs, sheets, settings, stale, strict=False):
        steps = draw_run(sheet, run.accuracy.table, setting.names, comparison.truth, fine, flag, floor, setting.label)
        runs.append(summary.LiveRun(run, setting.label, setting.names[DT], flag, steps))

    scale = names["N"] if comparison.scale_name == "N" else _highest(notes, list(spans.values()))
    errors = _draw_accuracy(front, comparison, runs, fine_steps, scale)
    soundness = summary.draw_soundness(summary.draw_details(details, comparison, runs, fine_steps), runs)
    right = Block(front, fine_setting.row + 2, _RUN, _ORDER - _RUN + 1)
    for verdict in (*_checks(comparison, yardstick, runs, fine_steps, edited), soundness):
        right.check(verdict)
    sizes = Span(front.name, _DT, _TOP, np.array([run.dt.number for run in runs]))
    charts = (*summary.time_charts(comparison, runs, fine_steps), summary.convergence_chart(comparison, sizes, errors))
    row = max(left.row, right.row) + 1
    for index, chart in enumerate(each for each in charts if each.series):
        draw_chart(front, row, 1, chart, _CHART_SIZE, left=index * (_CHART_SIZE[0] + 6))
    front.print_on_one_page(row + 17, _ORDER)
    return book


def _depends_on_dt(each: Input) -> bool:
    return each.key == DT or DT in names_in(each.tree)


def _draw_headings(front: Sheet, comparison: Comparison) -> None:
    scenario, truth = comparison.scenario, comparison.truth.kind
    unit = f", in {scenario.amount_unit}" if scenario.amount_unit else ""
    front.put(2, _RUN, f"Accuracy: the largest error in any compartment{unit}", "section", span=_ORDER - _RUN + 1)
    share = "Share of N" if comparison.scale_name == "N" else "Share"
    headings = ("Run", "Δt", "Rows", f"Peak of {scenario.model.watch}", "Peak time", f"Error vs {truth}")
    heading_row(front, _TOP - 1, _RUN, (*headings, "Error vs fine", share, "Order"))


def _add_setting(front: Sheet, notes: Block, index: int, table: StepTable, shared: Names, suffix: str) -> _Setting:
    row, own = _TOP + index, [each for each in table.plan.inputs if _depends_on_dt(each) and each.key != DT]
    dt = front.book.name(DT + suffix, front.put(row, _DT, table.plan.input_values[DT], "input"))
    front.accept(row, _DT, 0, None, above=True)
    title = "Fine" if suffix == "_fine" else f"Run {index + 1}"
    names = notes.inputs([replace(each, label=f"{title}. {each.label}") for each in own], {**shared, DT: dt}, suffix)
    method = table.scenario.method.name
    label = run_title(f"Fine: {method}" if suffix == "_fine" else f"{index + 1}: {method}", names)
    return _Setting(row, front.put(row, _RUN, label, "label", text_wrap=False, shrink=True), names)


def _watch_for_edits(
    notes: Block, shared: Sequence[Input], names: Names, tables: Sequence[StepTable], settings: Sequence[_Setting]
) -> tuple[Live, list[Live]]:
    """Whether anything was edited; and for each run, whether its stored values are stale."""
    step = next(each for each in tables[0].plan.inputs if each.key == DT)
    titles = [*(f"Run {number}" for number in range(1, len(tables) + 1)), "Fine"]
    steps = [
        (replace(step, label=f"{title}: time step"), each.names[DT])
        for title, each in zip(titles, settings, strict=True)
    ]
    edits = about.record_inputs(notes, [*((each, names[each.key]) for each in shared), *steps])
    common = notes.value(
        "Shared inputs edited", "", added(*(edits[names[each.key].formula] for each in shared)), "", "derived", "0"
    )
    stale = [
        notes.sheet.book.name(
            f"stale_{n}", notes.value(f"Edits that reach {title}", "", common + edits[dt.formula], "", "derived", "0")
        )
        for n, (title, (_, dt)) in enumerate(zip(titles, steps, strict=True), 1)
    ]
    return added(*stale), stale[:-1]


def _highest(notes: Block, spans: Sequence[Span]) -> Live:
    return notes.value(
        "Highest value in the fine table", "", IFERROR(MAX(MAX(*spans), -MIN(*spans)), NO_VALUE), "", "derived"
    )


def _draw_accuracy(
    front: Sheet, comparison: Comparison, runs: Sequence[summary.LiveRun], fine: LongTable, scale: Live
) -> Span:
    """Returns the column of live errors."""
    errors: list[Live] = []
    for row, steps in enumerate([*(run.steps for run in runs), fine], _TOP):
        front.put(row, _ROWS, steps["step"].cell(-1) + 1, "derived", styles.WHOLE)
        summary.peak_cells(front, row, _PEAK, steps, comparison.scenario.model.watch)
    for index, run in enumerate(runs):
        row, stored = _TOP + index, IF(run.stale > 0, "stale", IFERROR(run.largest(STORED), NO_VALUE))
        summary.put_error(front, row, _EXACT, stored, "result")
        errors.append(summary.put_error(front, row, _FINE, IFERROR(run.largest(LIVE), NO_VALUE), "result"))
        front.put(row, _SHARE, IFERROR(errors[-1] / scale, NO_VALUE), "derived", summary.SMALL_SHARE)
        front.put(row, _ORDER, summary.observed_order(errors, runs, index, scale), "derived", styles.RATIO)
    front.put(_TOP + len(runs), _EXACT, None, "derived", span=_ORDER - _EXACT + 1)
    front.highlight((_TOP, _EXACT, _TOP + len(runs) - 1, _EXACT), f'L{_TOP + 1}="stale"', styles.FAILED)
    return Span(front.name, _FINE, _TOP, np.array([each.value for each in errors], dtype=object))


def _checks(
    comparison: Comparison, yardstick: Yardstick, runs: Sequence[summary.LiveRun], fine: LongTable, edited: Live
) -> list[Operand]:
    kind = comparison.truth.kind
    stale = f"{FAIL_MARK}An input was edited, so the stored {kind} values are stale. Use the errors vs fine."
    current = IF(
        added(*(run.stale for run in runs)) > 0, stale, f"{PASS_MARK}The stored {kind} values match the inputs."
    )
    rough = [str(number) for number, adequate in enumerate(yardstick.adequate, 1) if not adequate]
    own = f"The fine table's own error (up to {readable(max(yardstick.own_errors), 2)})"
    quality = f"{PASS_MARK}{own} is well below every error that it measures."
    if rough:
        quality = f"{FAIL_MARK}{own} is not well below the error of run {', '.join(rough)}: use the {kind} values."
    unknown = "The fine table's own error is not known for the edited inputs: halve its Δt to see if the errors move."
    reaches = AND(*(run.steps[TIME].cell(-1) <= fine[TIME].cell(-1) * (1 + 1e-9) for run in runs))
    short = f"{FAIL_MARK}A run goes on past the end of the fine table; those rows are not measured."
    covers = IFERROR(
        IF(reaches, f"{PASS_MARK}The fine table covers every run.", short), f"{FAIL_MARK}A Δt is not a number."
    )
    return [current, IF(edited > 0, unknown, quality), covers]


def _describe(book: Book, comparison: Comparison, yardstick: Yardstick, command: str) -> Block:
    block = about.start_about(book, comparison.scenario)
    plans = {run.scenario.method.name: run.accuracy.table.plan for run in comparison.runs}
    for plan in plans.values():
        about.describe_method(block, plan)
    block.gap()
    block.section("The two yardsticks")
    block.text(
        f"Stored: {comparison.truth.description} No formula gives it, so an edit makes it stale, and the sheets say so."
    )
    block.text(
        f"Live: the sheet Fine, by {yardstick.table.scenario.method.title}. It follows every edit. Where a run's time "
        "falls between two of its rows, it is read along the straight line between them."
    )
    block.text("The order is the slope of ln(error) against ln(Δt), from the run above. It uses the live errors.")
    advice = [
        "Edit the yellow cells on the Summary sheet: the inputs that all runs share, and each run's Δt.",
        "Each table keeps its rows, so a smaller Δt covers a shorter time. For more rows, make the file again.",
    ]
    about.describe_use(block, advice)
    about.describe_origin(block, comparison.scenario, command)
    return block
