"""Further views of a fit: its smooth curve, the loss around it, and the step table that stands for it in a sheet."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sirsheet.analysis.fitting.fit import Fit, rounded
from sirsheet.analysis.fitting.problem import solved, stepped
from sirsheet.analysis.fitting.search import descend, polished
from sirsheet.analysis.fitting.setting import is_given
from sirsheet.analysis.reference import interpolated
from sirsheet.base.errors import Notice
from sirsheet.base.numbers import convenient_steps, readable, typed
from sirsheet.base.progress import tracked
from sirsheet.model.scenario import Scenario
from sirsheet.steps.table import Floats, StepTable, run

_FEWEST_STEPS, _MOST_STEPS = 100, 2_000  # of a table whose Δt is left to us
_CLOSE, _FAR = 0.002, 0.05  # of the largest observation
_MOST_STEPS_TO_REFIT = 5_000
_GRID = 31


@dataclass(frozen=True, eq=False)
class Curve:
    times: Floats
    states: Floats  # [time, compartment]


@dataclass(frozen=True, eq=False)
class Landscape:
    """The loss along the first unknown, or over the first two, with any others at their estimates."""

    axes: tuple[Floats, ...]
    losses: Floats  # one dimension for each axis


@dataclass(frozen=True, eq=False)
class TableFit:
    """Steps differ a little from the solution, so a sheet's loss is least at slightly other values."""

    table: StepTable  # at the fit's estimates
    best: dict[str, float]  # empty if the table is too long to search, or has no values
    loss: float


def fitted_curve(fit: Fit) -> Curve:
    times = np.linspace(0, float(fit.scenario.until), 401)
    return Curve(times, solved(fit.scenario, times))


def landscape(fit: Fit) -> Landscape:
    shown, axes = fit.problem.unknowns[:2], []
    for each, value in zip(shown, fit.best, strict=False):
        widest = max(abs(value), each.typical / 20) / 2
        error = next(estimate.standard_error for estimate in fit.estimates if estimate.name == each.name)
        reach = float(np.fmin(np.maximum(6 * error, widest / 20), widest))
        axes.append(np.linspace(max(value - reach, each.low), min(value + reach, each.high), _GRID))
    guesses = [np.r_[point, fit.best[len(shown) :]] for point in product(*axes)]
    losses = [fit.problem.loss_at(guess) for guess in tracked(guesses, "Mapping the loss")]
    return Landscape(tuple(axes), np.reshape(losses, [_GRID] * len(shown)))


def table_fit(fit: Fit) -> TableFit:
    scenario = fit.scenario if is_given(fit.scenario, "dt") else _with_close_step(fit)
    table = run(scenario)
    problem = replace(fit.problem, scenario=scenario, solver=stepped)
    if scenario.steps > _MOST_STEPS_TO_REFIT or problem.loss_at(fit.best) == np.inf:
        return TableFit(table, {}, np.nan)
    best = rounded(polished(problem, descend(problem, fit.best)).end)
    return TableFit(table, problem.values_at(best), problem.loss_at(best))


def table_notices(fit: Fit, table: StepTable) -> Iterator[Notice]:
    times = fit.observed.times
    gap = float(np.abs(interpolated(table, times) - solved(fit.scenario, times)).max())
    if not gap <= _FAR * fit.observed.size:
        off = f"strays from the fitted curve by up to {readable(gap, 3)}" if math.isfinite(gap) else "overflows"
        message = f"At Δt = {typed(table.scenario.dt)} the workbook's table {off}. The estimates are not affected."
        yield Notice("coarse-table", f"{message} Use a smaller --dt, or --method rk4.")


def _with_close_step(fit: Fit) -> Scenario:
    """The largest convenient Δt whose table follows the solution closely, or failing that the smallest tried."""
    chosen, times = fit.scenario, fit.observed.times
    truth = solved(chosen, times)
    for dt in convenient_steps(chosen.until / _FEWEST_STEPS):
        if chosen.until / dt > _MOST_STEPS:
            break
        chosen = replace(chosen, dt=dt)
        if np.abs(interpolated(run(chosen), times) - truth).max() <= _CLOSE * fit.observed.size:
            break
    return chosen
