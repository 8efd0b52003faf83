"""Holds a table's numbers against the scenario that it should have been."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sirsheet.auditing.clock import same
from sirsheet.auditing.findings import Finding, Working
from sirsheet.auditing.identity import Identity
from sirsheet.auditing.leaves import Lane
from sirsheet.base.numbers import readable
from sirsheet.expressions.symbols import symbol
from sirsheet.model.scenario import Scenario
from sirsheet.steps.table import Floats, most_steps, run

RangeText = Callable[[Lane, range], str]


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's numbers, whether they come from formulas or were typed."""

    values: Mapping[Lane, Floats]
    units: Mapping[Lane, Floats]  # what the last digit of each is worth
    roles: Mapping[Lane, str | None]  # by their headings
    times: Floats | None
    cells: RangeText

    @property
    def rows(self) -> int:
        return len(next(iter(self.values.values())))


@dataclass(frozen=True, eq=False)
class Comparison:
    lanes: Mapping[str, Lane]  # of the scenario's compartments that the table has
    times: Floats  # from 0
    expected: Mapping[str, Floats]  # in the table's unit
    scale: float  # of that unit to the scenario's
    finding: Finding | None


def compare(columns: Columns, scenario: Scenario, identity: Identity | None) -> Comparison:
    rows, dt = columns.rows, float(scenario.dt)
    times: Floats = (
        np.arange(rows, dtype=float) * dt if columns.times is None else np.nan_to_num(columns.times - columns.times[0])
    )
    most = most_steps(len(run(scenario, 0).plan.columns))
    table = run(scenario, int(np.clip(np.ceil(times.max() / dt - 1e-6), 1, most)))
    steps = np.where(np.abs(times / dt - np.round(times / dt)) < 0.05, np.round(times / dt), times / dt)
    largest = max(abs(values[0]) for values in columns.values.values())
    scales = [1.0, 1 / scenario.scale, 100 / scenario.scale] if scenario.model.has_population else [1.0]
    firsts = np.array([values[0] for values in columns.values.values()])
    scale = min(
        scales, key=lambda s: float(np.nanmin(np.abs(firsts / (s * max(scenario.start.values()) or 1) - 1))) > 0.2
    )
    expected = {n: scale * np.interp(steps, np.arange(table.rows), table[n]) for n in scenario.model.names}
    lanes = _assigned(columns, expected, identity, largest)
    return Comparison(
        lanes, times, expected, scale, _finding(columns, scenario, identity, lanes, expected, times, scale)
    )


def _assigned(
    columns: Columns, expected: Mapping[str, Floats], identity: Identity | None, size: float
) -> dict[str, Lane]:
    """Each compartment's lane: by the model that was recognised, by its heading, or by its first values."""
    known = dict(zip(identity.lanes, identity.model.names, strict=True)) if identity else columns.roles

    def distance(name: str, lane: Lane) -> tuple[bool, bool, float]:
        gaps = np.nan_to_num(
            np.abs(columns.values[lane] - expected[name]) / (np.abs(expected[name]) + 1e-9 * size), nan=9
        )
        return bool(gaps.max() > 1e-6), known.get(lane) != name, float(np.log(gaps[:6] + 1e-9).sum())

    lanes: dict[str, Lane] = {}
    for name, lane in sorted(
        ((n, lane) for n in expected for lane in columns.values), key=lambda pair: distance(*pair)
    ):
        if name not in lanes and lane not in lanes.values():
            lanes[name] = lane
    return {name: lanes[name] for name in expected if name in lanes}


def _finding(
    columns: Columns,
    scenario: Scenario,
    identity: Identity | None,
    lanes: Mapping[str, Lane],
    expected: Mapping[str, Floats],
    times: Floats,
    scale: float,
) -> Finding | None:
    wrong = []
    for name, lane in lanes.items():
        allowed = 0.51 * columns.units[lane] + 1e-8 * np.abs(expected[name]) + 1e-11 * scale * scenario.scale
        if len(rows := np.flatnonzero(~(np.abs(columns.values[lane] - expected[name]) <= allowed))):
            wrong.append((int(rows[0]), lane, name, range(rows[0], rows[-1] + 1)))
    differences = _differences(scenario, identity, scale) if identity else []
    if not wrong or (
        identity and not differences and _starts_alike(wrong) and _is_rounded(columns) and scenario.is_steady
    ):
        return None
    row, lane, name, _ = min(wrong)
    found, right = float(columns.values[lane][row]), float(expected[name][row])
    message = (
        f"At t = {readable(times[row])}, {columns.cells(lane, range(row, row + 1))} has {name} = {readable(found, 8)}, "
        f"where the scenario gives {readable(right, 8)}."
    )
    message += f" The table has {'; '.join(differences)}." if differences else ""
    cells = tuple(columns.cells(each[1], each[3]) for each in sorted(wrong))
    remedy = (
        "Set the inputs to the scenario's." if differences or not row else "Work the table out again from that row."
    )
    return Finding("not-the-scenario", "error", cells, message, remedy, Working("", "", found), Working("", "", right))


def _starts_alike(wrong: Sequence[tuple[int, Lane, str, range]]) -> bool:
    return min(wrong)[0] > 0


def _is_rounded(columns: Columns) -> bool:
    """Steps that were worked from rounded numbers drift away from the scenario's run, and are still right."""
    return any(units.any() for units in columns.units.values())


def _differences(scenario: Scenario, identity: Identity, scale: float) -> list[str]:
    if identity.model.name != scenario.model.name:
        return [f"the model {identity.model.title}, not {scenario.model.title}"] * (scenario.model.name != "custom")
    found = [f"{identity.method.title}, not {scenario.method.title}"] * (identity.method != scenario.method)
    own = {**identity.rates, "dt": identity.dt, "N": identity.population / scale}
    if scenario.model.incidence == "density":
        own["beta"] /= own["N"]
    stated = {**scenario.constants, "dt": float(scenario.dt)}
    return found + [
        f"{symbol(name)} = {readable(value)}, not {readable(stated[name])}"
        for name, value in own.items()
        if name in stated and not same(value, stated[name], 1e-6)
    ]
