"""What was observed, and when."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from sirsheet.base.errors import Notice
from sirsheet.steps.table import Floats

DAYS_IN = {
    "second": 1 / 86_400,
    "minute": 1 / 1_440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}


@dataclass(frozen=True, eq=False)
class Observations:
    name: str  # the file's, or a built-in name
    title: str
    times: Floats  # in order; a time may repeat
    values: Floats  # [time, observed compartment]; NaN for a gap
    headings: Mapping[str, str]  # each observed compartment -> its column's heading
    time_unit: str = ""  # empty where the file does not say
    dates: tuple[datetime, ...] = ()  # one for each time, if the file has dates
    population: float | None = None  # from a column N
    unused: tuple[str, ...] = ()  # headings
    notices: tuple[Notice, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.headings)

    @cached_property
    def present(self) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
        return ~np.isnan(self.values)

    @property
    def count(self) -> int:
        return int(self.present.sum())

    @cached_property
    def size(self) -> float:
        """The largest observation, against which errors are small or large."""
        return float(np.nanmax(np.abs(self.values))) or 1.0

    def date_text(self, row: int) -> str:
        """With the time of day only if some row has one."""
        return self.dates[row].isoformat(" ")[: 16 if self._has_clock else 10]

    @cached_property
    def _has_clock(self) -> bool:
        return any(moment.hour or moment.minute for moment in self.dates)

    def series(self, name: str) -> tuple[Floats, Floats]:
        """The times and values of one compartment, without its gaps."""
        column = self.names.index(name)
        return self.times[self.present[:, column]], self.values[self.present[:, column], column]

    def at_start(self) -> dict[str, float]:
        """What was observed at t = 0; the mean, if that time repeats."""
        first = {name: values[times == 0] for name in self.names for times, values in [self.series(name)]}
        return {name: float(values.mean()) for name, values in first.items() if len(values)}
