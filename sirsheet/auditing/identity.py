"""The model that a table computes, as a scenario; and the figures that follow from knowing it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from sirsheet.analysis.reference import true_solution
from sirsheet.auditing.findings import Accuracy, Curves, Outcome
from sirsheet.auditing.leaves import Lane
from sirsheet.base.errors import SirsheetError
from sirsheet.expressions.tree import Expr, Number
from sirsheet.model.flows import POPULATION, Model, with_density_incidence
from sirsheet.model.methods import Method
from sirsheet.model.scenario import Scenario
from sirsheet.steps.table import Floats

_POINTS = 400  # of a curve, and of the comparison with the exact solution


@dataclass(frozen=True, eq=False)
class Identity:
    defaults: Scenario
    lanes: tuple[Lane, ...]  # in the model's order
    method: Method
    dt: float
    population: float
    rates: Mapping[str, float]  # as in βSI/N
    divides: bool  # by N; otherwise its β is per pair of people

    @property
    def model(self) -> Model:
        return self.defaults.model if self.divides else with_density_incidence(self.defaults.model)

    @property
    def parameters(self) -> dict[str, float]:
        """As the table has them."""
        beta = {} if self.divides else {"beta": float(f"{self.rates['beta'] / self.population:.10g}")}
        return {**self.rates, **beta, POPULATION: float(f"{self.population:.12g}")}

    def scenario(self, start: Sequence[float], until: float) -> Scenario:
        return replace(
            self.defaults,
            method=self.method,
            dt=Fraction(self.dt),
            until=Fraction(until),
            parameters=as_trees({**self.rates, POPULATION: self.population}),
            initial=as_trees(dict(zip(self.model.names, start, strict=True))),
        )


def as_trees(values: Mapping[str, float]) -> dict[str, Expr]:
    return {name: Number(float(value)) for name, value in values.items()}


def _spread(count: int, *kept: int) -> list[int]:
    return sorted({*np.linspace(0, count - 1, min(count, _POINTS)).astype(int).tolist(), *kept})


def accuracy_of(scenario: Scenario, times: Floats, watched: Floats, scale: float) -> Accuracy | None:
    """`times` count from the first row; `scale` turns the scenario's unit into the table's."""
    rows, column = _spread(len(times), int(np.argmax(watched))), scenario.model.names.index(scenario.model.watch)
    try:
        exact = true_solution(scenario, float(times[-1]))
        error = float(np.abs(scale * exact.at(times[rows])[:, column] - watched[rows]).max())
        peak = scale * exact.peak(float(times[-1])).value
    except (SirsheetError, ArithmeticError, ValueError):
        return None  # rates that no solver follows; the verdict does not rest on this figure
    return Accuracy(error, float(watched.max()), peak) if np.isfinite(error + peak) else None


def outcome_of(times: Floats, watched: Floats, susceptible: Floats | None) -> Outcome:
    peak = int(np.argmax(np.nan_to_num(watched, nan=-np.inf)))
    final = None if susceptible is None else float(susceptible[0] - susceptible[-1])
    return Outcome(float(watched[peak]), float(times[peak]), final)


def curves_of(times: Floats, found: Mapping[str, Floats], corrected: Mapping[str, Floats]) -> Curves:
    peaks = [int(np.argmax(np.nan_to_num(values))) for values in (*found.values(), *corrected.values())]
    rows = _spread(len(times), *peaks)
    thinned = [{name: tuple(values[rows].tolist()) for name, values in each.items()} for each in (found, corrected)]
    return Curves(tuple(times[rows].tolist()), *thinned)
