"""A sweep as text."""

from sirsheet.analysis.sweep import findings
from sirsheet.analysis.sweep.runs import Sweep, SweepRun, spread
from sirsheet.base.numbers import counted
from sirsheet.terminal.layout import grid, paragraphs

_MOST_ROWS = 40


def sweep_text(sweep: Sweep) -> str:
    size = "Per head" if sweep.size_kind == "infections per head" else sweep.size_label
    headings = ("Run", f"Peak of {sweep.watch}", "exact", "At t", "exact", size, "exact", "Reduction", "exact")
    shown = spread(sweep.runs, _MOST_ROWS)
    table = grid([headings, *(_row(sweep, each) for each in shown)])
    more = f"{len(shown)} of the runs are shown; the files and --json have them all." * (len(shown) < len(sweep.runs))
    heading = f"{sweep.title}\n{counted(len(sweep.runs), 'run')}. {findings.lead(sweep)}"
    return paragraphs([heading, table, findings.unpeaked_note(sweep), findings.failed_note(sweep), more])


def _row(sweep: Sweep, run: SweepRun) -> tuple[str, ...]:
    own, exact = (findings.outcome_text(sweep, each, run is sweep.runs[0]) for each in (run.stepped, run.exact))
    label = f"{run.label} {findings.marks(run)}".strip()
    return (
        label,
        own.peak,
        exact.peak,
        own.time,
        exact.time,
        own.final_size,
        exact.final_size,
        own.reduction,
        exact.reduction,
    )
