"""The sentences about an audit that the terminal, the page and the marked copy share."""

from collections import Counter
from collections.abc import Sequence
from math import isfinite

from sirsheet.auditing.findings import FileAudit, Finding, Outcome, TableAudit, Working
from sirsheet.base.numbers import counted, percent, readable
from sirsheet.expressions.symbols import symbol
from sirsheet.inputs.addresses import address
from sirsheet.model.methods import METHODS
from sirsheet.steps.worked import calculator_text

_FORMS = {"frequency": " with βSI/N", "density": " with βSI"}


def table_range(table: TableAudit) -> str:
    return f"{address(*table.first)}:{address(*table.last)}"


def description(table: TableAudit) -> str:
    """SIR with βSI/N, Euler's method, Δt = 0.5; β = 0.62, γ = 0.17, N = 5,000"""
    name = "A model of its own" if table.model == "custom" else (table.model or "").upper()
    parts = [
        name.replace("-VACCINATION", " (vaccination)").replace("-VITAL", " (births and deaths)") or "No built-in model",
        METHODS[table.method].title if table.method else "",
        f"Δt = {readable(table.dt)}" if table.dt else "",
        "time running across" if table.across else "",
    ]
    parts[0] += _FORMS.get(table.incidence or "", "")
    values = ", ".join(f"{symbol(name)} = {readable(value)}" for name, value in table.parameters.items())
    return "; ".join(filter(None, (", ".join(filter(None, parts)), values)))


def worked(working: Working) -> str:
    """The numbers put in, and the result."""
    return " = ".join(filter(None, (working.numbers, calculator_text(working.value))))


def fixes(finding: Finding) -> list[tuple[str, str]]:
    """Each corrected formula, with the cell to paste it into."""
    return [(finding.first_cell, finding.fix), *finding.other_fixes.items()] if finding.fix.startswith("=") else []


def paste_hint(table: TableAudit, finding: Finding) -> str:
    return f"Then fill {'right' if table.across else 'down'}." if any(":" in each for each in finding.cells) else ""


def consequence(table: TableAudit) -> str:
    """What the mistakes do to the peak and the final size; or, for a clean table, how exact it is."""
    if accuracy := table.accuracy:
        share = f" ({percent(accuracy.max_error / accuracy.exact_peak, 2)} of its peak)" if accuracy.exact_peak else ""
        return (
            f"With this Δt, {table.watched} is up to {readable(accuracy.max_error, 4)} from the exact solution{share}. "
            f"It peaks at {readable(accuracy.peak)}; the exact peak is {readable(accuracy.exact_peak)}."
        )
    found, right = table.outcome, table.corrected_outcome
    if not (found and right):
        return ""
    peaks = [_peak(each) for each in (found, right)]
    text = f"The peak of {table.watched} is {peaks[0]}" + _against(*peaks)
    if found.final_size is not None and right.final_size is not None:
        sizes = [readable(each) if isfinite(each) else "an error" for each in (found.final_size, right.final_size)]
        text += f" The final size (the fall in S) is {sizes[0]}" + _against(*sizes)
    return text


def _peak(outcome: Outcome) -> str:
    return f"{readable(outcome.peak)} at t = {readable(outcome.peak_time)}"


def _against(found: str, right: str) -> str:
    return ", as it should be." if found == right else f", and should be {right}."


def tally(files: Sequence[FileAudit]) -> str:
    verdicts = Counter(table.verdict for file in files for table in file.tables)
    counts = ", ".join(f"{verdicts[each]} {each}" for each in ("faulty", "unverified", "clean") if verdicts[each])
    refused = sum(file.refusal is not None for file in files)
    parts = [f"{counted(verdicts.total(), 'table')}: {counts}." if counts else ""]
    return " ".join(filter(None, [*parts, f"{counted(refused, 'file')} could not be audited." if refused else ""]))
