"""What a fit minimises: the gaps between the observations and the model's solution, for any guess."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.integrate import odeint

from sirsheet.analysis.adaptive import after_transfers, between_interventions
from sirsheet.analysis.fitting.observations import Observations
from sirsheet.analysis.fitting.unknowns import Unknown, holding
from sirsheet.analysis.reference import interpolated
from sirsheet.base.errors import SirsheetError, quoted, spelling_hint
from sirsheet.model.scenario import Scenario
from sirsheet.steps.equations import derivative
from sirsheet.steps.table import Floats, run

Solver = Callable[[Scenario, Floats], Floats]  # times in order -> [time, compartment]

_TOLERANCE = 1e-10
_MOST_EVALUATIONS = 50_000  # between two interventions; a wild guess may oscillate without end


@dataclass(frozen=True)
class Loss:
    name: str
    title: str  # of the method, for use in a sentence
    total: str  # of the sum that it minimises
    power: int

    def of(self, residuals: Floats) -> float:
        return float(np.sum(np.abs(residuals) ** self.power))


SQUARES = Loss("squares", "least squares", "sum of squared errors", 2)
ABSOLUTE = Loss("absolute", "least absolute error", "sum of absolute errors", 1)
FINAL_SIZE = Loss("final-size", "the final-size method", "sum of absolute errors", 1)
LOSSES = {loss.name: loss for loss in (SQUARES, ABSOLUTE, FINAL_SIZE)}


def loss_named(name: str) -> Loss:
    if (loss := LOSSES.get(name.strip().lower())) is None:
        raise SirsheetError("unknown-name", f"There is no loss {quoted(name)}.", spelling_hint(name, LOSSES), "--loss")
    return loss


def solved(scenario: Scenario, times: Floats) -> Floats:
    """The solution at just these times. A search needs thousands, and the dense reference is ten times slower."""
    names, state = scenario.model.names, np.array(list(scenario.start.values()))
    floor = _TOLERANCE * min(np.abs(state[state != 0]), default=1.0) / 100
    states = np.empty((len(times), len(names)))
    for start, end in between_interventions(scenario, times[-1]):
        state = after_transfers(scenario, start, state)
        within = (times >= float(start)) & (times <= end)
        path = _integrated(derivative(scenario, start), state, np.r_[float(start), times[within], end], floor)
        states[within], state = path[1:-1], path[-1]
    return states


def _integrated(slope: Callable[..., tuple[float, ...]], state: Floats, times: Floats, floor: float) -> Floats:
    if times[0] == times[-1]:
        return np.tile(state, (len(times), 1))
    calls = count()

    def counted_slope(y: Floats, t: float) -> tuple[float, ...]:
        if next(calls) > _MOST_EVALUATIONS:
            raise ArithmeticError
        return slope(t, *y.tolist())

    options = {"rtol": _TOLERANCE, "atol": floor, "mxstep": _MOST_EVALUATIONS, "hmax": (times[-1] - times[0]) / 20}
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # odeint reports failure by a warning
        try:
            path: Floats = odeint(counted_slope, state, times, **options)
        except Warning as failure:
            raise ArithmeticError from failure
    return path


def stepped(scenario: Scenario, times: Floats) -> Floats:
    """The step table at these times, as the workbook reads it."""
    return interpolated(run(scenario), times)


@dataclass(frozen=True)
class Problem:
    scenario: Scenario
    observed: Observations
    unknowns: tuple[Unknown, ...]
    loss: Loss
    beta_per_gamma: float | None = None  # the final-size method ties β to γ
    solver: Solver = solved

    def values_at(self, guess: Floats) -> dict[str, float]:
        values = {each.name: float(value) for each, value in zip(self.unknowns, guess, strict=True)}
        return values if self.beta_per_gamma is None else {"beta": self.beta_per_gamma * values["gamma"], **values}

    def scenario_at(self, guess: Floats) -> Scenario:
        return holding(self.scenario, self.values_at(guess))

    def predicted(self, guess: Floats) -> Floats:
        """[time, observed compartment]; NaN where the guess is impossible or cannot be solved."""
        scenario, names = self.scenario_at(guess), self.scenario.model.names
        try:
            if scenario.forbids_negatives or not self.scenario.forbids_negatives:
                return self.solver(scenario, self.observed.times)[:, [names.index(n) for n in self.observed.names]]
        except (ArithmeticError, ValueError):
            pass
        return np.full_like(self.observed.values, math.nan)

    def residuals(self, guess: Floats) -> Floats:
        """Observed less predicted, for each observation that is there."""
        return (self.observed.values - self.predicted(guess))[self.observed.present]

    def loss_at(self, guess: Floats) -> float:
        with np.errstate(over="ignore"):
            loss = self.loss.of(self.residuals(guess))
        return math.inf if math.isnan(loss) else loss
