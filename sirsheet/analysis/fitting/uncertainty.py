"""How far the estimates can be trusted, from the model made linear around them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import stdtrit

from sirsheet.analysis.fitting.problem import SQUARES, Problem
from sirsheet.base.errors import Notice
from sirsheet.base.numbers import readable
from sirsheet.steps.table import Floats

_STEP = 1e-4  # relative, for the slopes
_FLAT = 1e-5  # a direction this much weaker than the strongest is lost in the slopes' own error
_LEAST_NOISE = 1e-3  # of the largest observation: even a perfect match is judged as if measured no better
_LOOSE = 0.5  # an interval that reaches this far either way, relative to the value, determines nothing
_TANGLED, _INSEPARABLE = 0.95, 0.9999  # correlations
_MEDIAN_TO_SPREAD = math.sqrt(math.pi / 2) / 0.6745  # of normal errors, for least absolute error


@dataclass(frozen=True)
class Estimate:
    """The error and the 95% interval are NaN where they cannot be had."""

    name: str
    symbol: str
    label: str
    unit: str
    value: float
    standard_error: float = math.nan
    low: float = math.nan
    high: float = math.nan
    determined: bool = True


class Uncertainty:
    def __init__(self, problem: Problem, best: Floats) -> None:
        self.problem, self.best = problem, best
        self._sizes = np.array(
            [max(abs(v), each.typical / 100) for each, v in zip(problem.unknowns, best, strict=True)]
        )
        slopes, residuals = self._slopes(problem.residuals), problem.residuals(best)
        # An observation that only repeats an initial value is met by any guess, and says nothing of the noise.
        informative = slopes.any(axis=1) | (np.abs(residuals) > 1e-12 * problem.observed.size)
        self.freedom = int(informative.sum()) - len(best)
        self.noise = self._noise(residuals[informative])
        self._quantile = float(stdtrit(max(self.freedom, 1), 0.975))
        _, strengths, directions = np.linalg.svd(np.vstack([slopes, np.zeros((len(best),) * 2)]), full_matrices=False)
        weakest = _FLAT * max(strengths[0], 1e-3 * problem.observed.size)
        self._flat = directions[strengths < weakest]
        self._spread = directions.T / np.maximum(strengths, weakest)  # times its transpose, (JᵀJ)⁻¹

    def _slopes(self, function: Callable[[Floats], Floats]) -> Floats:
        """[output, unknown], per relative change; one-sided at a limit."""
        columns, middle = [], function(self.best)
        for each, shift in zip(self.problem.unknowns, np.diag(_STEP * self._sizes), strict=True):
            value, step = float(self.best @ (shift > 0)), float(shift.max())
            sides = [
                sign * (function(self.best + sign * shift) - middle) / _STEP
                for sign in (1, -1)
                if each.low <= value + sign * step <= each.high
            ]
            columns.append(np.mean([side for side in sides if np.isfinite(side).all()] or [0 * middle], axis=0))
        return np.column_stack(columns)

    def _noise(self, residuals: Floats) -> float:
        if self.freedom < 1:
            return math.nan
        if self.problem.loss is SQUARES:
            return math.sqrt(float(residuals @ residuals) / self.freedom)
        # Such a fit passes through one observation for each unknown.
        return _MEDIAN_TO_SPREAD * float(np.median(np.sort(np.abs(residuals))[len(self.best) :]))

    @property
    def correlations(self) -> Floats:
        unit = self._spread / np.linalg.norm(self._spread, axis=1, keepdims=True)
        return np.asarray(np.clip(unit @ unit.T, -1, 1))

    def of(self, named: Estimate, quantity: Callable[[Floats], float], low: float, high: float) -> Estimate:
        """`named`, with the interval of any quantity that follows from the unknowns."""
        gradient = self._slopes(lambda guess: np.array([quantity(guess)]))[0]
        labels = (named.name, named.symbol, named.label, named.unit, named.value)
        if np.linalg.norm(self._flat @ gradient) > 0.01 * np.linalg.norm(gradient):
            return Estimate(*labels, determined=False)
        gain = float(np.linalg.norm(gradient @ self._spread))
        size = abs(named.value) if low >= 0 else max(abs(named.value), float(np.linalg.norm(gradient)))
        cautious = gain * float(np.fmax(self.noise, _LEAST_NOISE * self.problem.observed.size))
        determined = self._quantile * cautious <= _LOOSE * size
        error = gain * self.noise if determined or self.freedom < 1 else cautious
        ends = np.clip(named.value + self._quantile * np.array([-error, error]), low, high).tolist()
        return Estimate(*labels, error, ends[0], ends[1], determined)


def identifiability_notices(uncertainty: Uncertainty, estimates: Sequence[Estimate]) -> Iterator[Notice]:
    """`estimates` are those of the problem's unknowns, in their order."""
    tangled: set[int] = set()
    for a, b in combinations(range(len(estimates)), 2):
        either_loose = not (estimates[a].determined and estimates[b].determined)
        if abs(uncertainty.correlations[a, b]) > (_TANGLED if either_loose else _INSEPARABLE):
            tangled |= {a, b}
    if tangled:
        symbols = listed([estimates[index].symbol for index in sorted(tangled)])
        message = f"The data cannot tell {symbols} apart: a change in one is made up for by a change in another."
        remedy = "Hold one at a known value (--set it, and leave it out of --estimate), or add later or other data."
        yield Notice("not-identifiable", f"{message} {remedy}")
    for each in (each for index, each in enumerate(estimates) if not each.determined and index not in tangled):
        span = (
            "any value"
            if math.isnan(each.low)
            else f"anything from {readable(each.low, 2)} to {readable(each.high, 2)}"
        )
        yield Notice("not-determined", f"The data do not pin down {each.symbol}: {span} fits about as well.")
    if uncertainty.freedom < 1:
        message = "There are no more observations than unknowns, so the fit can match them whether or not it is right."
        yield Notice("no-intervals", f"{message} No intervals can be given.")


def listed(words: Sequence[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
