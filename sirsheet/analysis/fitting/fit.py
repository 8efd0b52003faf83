"""A finished fit: all that its report and workbook show."""

import math
from dataclasses import dataclass

import numpy as np

from sirsheet.analysis.fitting.final_size import FinalSize
from sirsheet.analysis.fitting.observations import Observations
from sirsheet.analysis.fitting.problem import Problem
from sirsheet.analysis.fitting.search import Descent
from sirsheet.analysis.fitting.uncertainty import Estimate
from sirsheet.base.errors import Notice
from sirsheet.model.scenario import Scenario
from sirsheet.steps.table import Floats

_DIGITS = 10  # of an estimate: about what the search can resolve, and few enough for a workbook to hold exactly
_SAME_LOSS = 1e-3  # relative


@dataclass(frozen=True)
class Errors:
    """Of one observed compartment."""

    count: int
    squared: float
    absolute: float
    rms: float
    largest: float
    r_squared: float  # NaN if the observations do not vary


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    best: Floats  # the unknowns' values
    estimates: tuple[Estimate, ...]
    r0: Estimate | None
    correlations: Floats  # [unknown, unknown]
    predicted: Floats  # as the observations' values
    descents: tuple[Descent, ...]  # the best first
    final_size: FinalSize | None
    notes: tuple[str, ...]
    notices: tuple[Notice, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self.problem.scenario_at(self.best)

    @property
    def results(self) -> tuple[Estimate, ...]:
        """The estimates, then R0 if the model has one."""
        return (*self.estimates, self.r0) if self.r0 else self.estimates

    @property
    def observed(self) -> Observations:
        return self.problem.observed

    @property
    def residuals(self) -> Floats:
        return self.observed.values - self.predicted

    @property
    def loss(self) -> float:
        return self.problem.loss.of(self.residuals[self.observed.present])

    @property
    def errors(self) -> dict[str, Errors]:
        return errors_of(self.observed, self.predicted)

    @property
    def agreeing(self) -> int:
        """How many descents ended at the least loss."""
        nothing = self.problem.loss.of(np.full(self.observed.count, 1e-5 * self.observed.size))
        return sum(each.loss <= self.descents[0].loss * (1 + _SAME_LOSS) + nothing for each in self.descents)

    @property
    def is_identifiable(self) -> bool:
        return not any(notice.code in ("not-identifiable", "not-determined") for notice in self.notices)


def rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values])


def errors_of(observed: Observations, predicted: Floats) -> dict[str, Errors]:
    errors = {}
    for column, name in enumerate(observed.names):
        values = observed.series(name)[1]
        gaps = np.abs(values - predicted[observed.present[:, column], column])
        squared, variation = float(gaps @ gaps), float(np.var(values)) * len(values)
        explained = 1 - squared / variation if np.ptp(values) else math.nan
        rms = math.sqrt(squared / len(gaps))
        errors[name] = Errors(len(gaps), squared, float(gaps.sum()), rms, float(gaps.max()), explained)
    return errors
