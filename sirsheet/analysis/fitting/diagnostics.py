"""Warnings about a finished fit: a poor match, a pattern in the residuals, a lucky start, a bad first row."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sirsheet.analysis.fitting.fit import Fit
from sirsheet.analysis.fitting.problem import SQUARES, Problem
from sirsheet.analysis.fitting.search import descend
from sirsheet.analysis.fitting.setting import Setting
from sirsheet.analysis.fitting.uncertainty import listed
from sirsheet.analysis.fitting.unknowns import choose_unknowns
from sirsheet.base import limits
from sirsheet.base.errors import Notice
from sirsheet.base.numbers import percent, readable
from sirsheet.steps.table import Floats

_FAR_BETTER = 16.0  # an F statistic: four standard errors
_EVEN_NOISE = 0.15  # the variance of the smallest third of the counts, as a share of that of all
_POOR = 0.7  # R²
_PATTERNED, _ENOUGH_FOR_PATTERN = 0.6, 15  # the correlation of each residual with the next, and their count


def quality_notices(fit: Fit) -> Iterator[Notice]:
    poor = {name: each.r_squared for name, each in fit.errors.items() if each.r_squared < _POOR}
    for name, explained in poor.items():
        share = f"only {percent(explained, 2)}" if explained > 0 else "none"
        message = f"The fitted curve explains {share} of the variation in {name}."
        yield Notice("poor-fit", f"{message} Check the model, the population and the initial values.")
    patterned = [name for column, name in enumerate(fit.observed.names) if _runs_in_stretches(fit, column)]
    if patterned and not poor:
        message = f"The residuals of {listed(patterned)} stay on one side of the curve for long stretches."
        yield Notice("patterned-residuals", f"{message} The model misses something, and the intervals are too narrow.")
    if fit.agreeing == 1 < len(fit.descents):
        message = "Only one of the starting points led to this fit, so a better one may exist."
        yield Notice("lone-start", f"{message} Try other first guesses with --set.")


@dataclass(frozen=True)
class BetterStart:
    """A few first cases, miscounted, shift the whole curve. Freeing them helps far more than chance would."""

    compartment: str
    is_noise: bool  # small counts scatter as widely as large ones, so the first is no guide
    notice: Notice


def better_start(fit: Fit, setting: Setting) -> BetterStart | None:
    scenario, names = setting.scenario, [each.name for each in fit.problem.unknowns]
    seed, spare = scenario.model.watch, fit.observed.count - len(names) - len(setting.from_first_row) - 1
    if seed in names or seed not in setting.from_first_row or spare < 3 or fit.problem.loss is not SQUARES:
        return None
    if len(names) == limits.FIT_UNKNOWNS or fit.loss < fit.observed.count * (1e-3 * fit.observed.size) ** 2:
        return None
    wider = replace(fit.problem, unknowns=choose_unknowns(setting, [*names, seed]))
    freed = descend(wider, np.r_[fit.best, scenario.start[seed]])
    variance, value = freed.loss / spare, float(freed.end[-1])
    if fit.loss - freed.loss <= _FAR_BETTER * variance:
        return None
    gain = f"estimating it too ({readable(value, 3)}) lowers the loss by {percent(1 - freed.loss / fit.loss, 2)}"
    remedy = f"If that count is uncertain, use --estimate {','.join([*names, seed])}."
    notice = Notice("first-row", f"{seed}(0) is taken from the first row, but {gain}. {remedy}")
    return BetterStart(seed, _small_counts_scatter(wider, freed.end, seed), notice)


def _small_counts_scatter(problem: Problem, guess: Floats, name: str) -> bool:
    """Whether the noise is much the same at all sizes. If it shrinks with the count, a small first count is good."""
    observed, column = problem.observed, problem.observed.names.index(name)
    predicted = problem.predicted(guess)[observed.present[:, column], column]
    squares = ((observed.series(name)[1] - predicted) ** 2)[np.argsort(predicted)]
    return bool(squares[: len(squares) // 3 + 1].mean() > _EVEN_NOISE * squares.mean())


def _runs_in_stretches(fit: Fit, column: int) -> bool:
    residuals = fit.residuals[fit.observed.present[:, column], column]
    if len(residuals) < _ENOUGH_FOR_PATTERN or np.abs(residuals).max() < 1e-3 * fit.observed.size:
        return False
    return bool(residuals[1:] @ residuals[:-1] > _PATTERNED * (residuals @ residuals))
