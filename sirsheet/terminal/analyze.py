"""An analysis as text."""

from collections.abc import Iterable

from sirsheet.analysis.analyze import findings
from sirsheet.analysis.analyze.study import Analysis
from sirsheet.analysis.stochastic.findings import stochastic_facts
from sirsheet.analysis.stochastic.study import Stochastic
from sirsheet.base.numbers import counted, readable
from sirsheet.terminal.layout import grid, paragraphs
from sirsheet.terminal.runs import run_heading


def analysis_text(analysis: Analysis, random: Stochastic | None) -> str:
    facts = [*findings.threshold_facts(analysis), *findings.course_facts(analysis)]
    rows = _rows(facts)
    rows += [(f"Re from t = {readable(turn.t)}", readable(turn.re)) for turn in analysis.turns if turn.re == turn.re]
    if analysis.drift:
        rows.append(("First integral drifts by", f"{readable(analysis.drift.largest, 4)} in the table"))
    parts = [run_heading(analysis.scenario), findings.lead(analysis), grid(rows, left=2)]
    when = ", after the last change" if analysis.last_system.changed else ""
    for each in analysis.equilibria:
        spectrum = ", ".join(map(findings.eigenvalue_text, each.eigenvalues))
        lines = [("State", findings.state_text(each.state)), ("Eigenvalues", spectrum)]
        parts.append(f"{each.title}{when}: {each.stability}\n{grid(lines, left=2)}")
    if random:
        heading = f"{counted(random.runs, 'random run')}, seed {random.seed}"
        parts.append(f"{heading}\n{grid(_rows(stochastic_facts(random)), left=2)}")
    return paragraphs(parts)


def _rows(facts: Iterable[findings.Fact]) -> list[tuple[str, str]]:
    return [(each.label, each.value + f"  [{each.basis}]" * (each.label == "In theory")) for each in facts]
