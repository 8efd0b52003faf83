"""A sweep in words, for the terminal and the report alike."""

import math
from dataclasses import dataclass

from sirsheet.analysis.sweep.runs import Outcome, Sweep, SweepRun
from sirsheet.base.numbers import percent, readable, typeset

NOT_PEAKED = "*"
_NOTHING = "–"


@dataclass(frozen=True)
class OutcomeText:
    peak: str
    time: str
    final_size: str
    reduction: str


def outcome_text(sweep: Sweep, outcome: Outcome, is_first: bool) -> OutcomeText:
    peak, size = outcome.peak, outcome.final_size
    return OutcomeText(
        peak=readable(peak.value, 7) if math.isfinite(peak.value) else _NOTHING,
        time="never" if math.isinf(peak.t) else readable(peak.t, 5) if math.isfinite(peak.value) else _NOTHING,
        final_size=percent(size, 5) if sweep.size_kind == "ever infected" else typeset(readable(size, 5)),
        reduction=_NOTHING if is_first or math.isnan(outcome.reduction) else typeset(percent(outcome.reduction)),
    )


def lead(sweep: Sweep) -> str:
    def height(each: SweepRun) -> float:
        return each.stepped.peak.value / (each.population if sweep.by_share else 1)

    def told(each: SweepRun) -> str:
        amount = f"{percent(height(each))} of N" if sweep.by_share else readable(height(each), 5)
        return f"{amount} ({each.label}{'' if each.peaked else ', still rising'})"

    sound = [each for each in sweep.runs if not each.summary.bad_step]
    if not sound:
        return "The steps fail in every run, so only the exact values can be trusted."
    low, high = min(sound, key=height), max(sound, key=height)
    if math.isclose(height(low), height(high), rel_tol=1e-9):
        return f"The peak of {sweep.watch} is the same in every run: {readable(low.stepped.peak.value, 5)}."
    return f"The peak of {sweep.watch} ranges from {told(low)} to {told(high)}."


def unpeaked_note(sweep: Sweep) -> str:
    count = sum(not each.peaked for each in sweep.runs)
    if not count:
        return ""
    which = "1 run has" if count == 1 else f"{count:,} runs have"
    return f"{NOT_PEAKED} {which} not peaked by the end of the table. The stepped peak is then only the last value."


def step_note(sweep: Sweep) -> str:
    """How far the stepped peaks are from the exact ones."""
    pairs = [(each.stepped.peak.value, each.exact.peak.value) for each in sweep.runs if each.peaked]
    gaps = [abs(stepped / exact - 1) for stepped, exact in pairs if exact and math.isfinite(stepped / exact)]
    widest = max(gaps, default=0.0)
    return f"The stepped peaks are off the exact ones by up to {percent(widest, 2)}." if widest > 1e-12 else ""
