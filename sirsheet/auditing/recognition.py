"""Which built-in model a set of flows is, and the parameters with which a model takes given steps."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import TypeVar

import numpy as np

from sirsheet.auditing.leaves import Lane
from sirsheet.expressions.evaluation import compile_trees
from sirsheet.expressions.tree import Name, walk
from sirsheet.model.catalog import built_in_names
from sirsheet.model.flows import POPULATION, Model
from sirsheet.model.loading import load_scenario
from sirsheet.model.methods import Method
from sirsheet.model.scenario import Scenario
from sirsheet.steps.table import Floats

Key = TypeVar("Key")
Route = tuple[Key | None, Key | None, tuple[Key, ...]]  # from, to, and the compartments that the rate multiplies
Slopes = Callable[[Floats], Floats]  # [compartment, case] -> the same

_MOST_COMPARTMENTS = 6


@dataclass(frozen=True)
class Match:
    scenario: Scenario  # the model's defaults
    lanes: tuple[Lane, ...]  # of its compartments, in the model's order


@cache
def built_in_scenarios() -> tuple[Scenario, ...]:
    """One for each model, the simplest first."""
    scenarios = [load_scenario(model=name) for name in built_in_names("models")]
    return tuple(sorted(scenarios, key=lambda each: (len(each.model.flows), len(each.model.names))))


def _routes(model: Model) -> Iterator[Route[str]]:
    for flow in model.flows:
        read = {node.name for node in walk(flow.rate) if isinstance(node, Name) and node.name in model.names}
        others: list[tuple[str, ...]] = [(name,) for name in read - {flow.source}] or [()]
        yield from ((flow.source, flow.target, (*filter(None, [flow.source]), *other)) for other in others)


@cache
def matches(routes: frozenset[Route[Lane]]) -> tuple[Match, ...]:
    """The ways in which these flows are those of a built-in model, whatever their coefficients."""
    lanes = sorted({lane for source, target, _ in routes for lane in (source, target) if lane})
    found = []
    for scenario in built_in_scenarios():
        names, own = scenario.model.names, set(_routes(scenario.model))
        if (len(names), len(own)) != (len(lanes), len(routes)) or len(lanes) > _MOST_COMPARTMENTS:
            continue
        for order in permutations(lanes):
            lane_of: dict[str | None, Lane] = dict(zip(names, order, strict=True))
            if all((lane_of.get(a), lane_of.get(b), tuple(sorted(lane_of[n] for n in s))) in routes for a, b, s in own):
                found.append(Match(scenario, order))
    return tuple(found)


def arrangements(lanes: Sequence[Lane]) -> Iterator[Match]:
    """Every way to take a few lanes for a built-in model's compartments."""
    for scenario in built_in_scenarios():
        if len(scenario.model.names) == len(lanes) < 5:
            yield from (Match(scenario, order) for order in permutations(lanes))


def stepped(method: Method, change: Slopes, state: Floats) -> Floats:
    """One step of the method from each case of `state`; `change` gives the slopes times Δt."""
    slopes: list[Floats] = []
    for weights in method.a:
        slopes.append(change(state + sum(float(a) * k for a, k in zip(weights, slopes, strict=True) if a)))
    return state + sum(float(b) * k for b, k in zip(method.b, slopes, strict=True) if b)


def rate_names(model: Model) -> list[str]:
    return [parameter.name for parameter in model.parameters if parameter.name != POPULATION]


@cache
def _compiled(model: Model) -> Callable[..., tuple[float, ...]]:
    return compile_trees(
        [model.net_rate(name) for name in model.names], [POPULATION, *rate_names(model), *model.names], {}
    )


def model_slopes(model: Model, population: float, rates: Sequence[float] | Floats, dt: float | Floats = 1.0) -> Slopes:
    return lambda state: np.array(np.broadcast_arrays(*_compiled(model)(population, *rates, *state))) * dt


def fitted(residuals: Callable[[Floats], Floats], start: Floats, rounds: int, *, robust: bool = False) -> Floats:
    """Gauss-Newton. With `robust`, large residuals count less and less, which tends to least absolute error."""
    rates = np.array(start, dtype=float)
    for done in range(rounds):
        here, nudges = residuals(rates).ravel(), 1e-6 * np.abs(rates) + 1e-10
        slopes = np.column_stack([(residuals(rates + row).ravel() - here) / row.sum() for row in np.diag(nudges)])
        if not (np.isfinite(slopes).all() and np.isfinite(here).all()):
            break
        weights = (
            1 / np.maximum(np.abs(here), max(1.0, float(np.median(np.abs(here))))) if robust and done else 1 + 0 * here
        )
        move = np.linalg.lstsq(slopes * weights[:, None], -here * weights, rcond=None)[0]
        rates += move
        if done and np.all(np.abs(move) <= 1e-13 * np.abs(rates)):
            break
    return rates


def default_rates(scenario: Scenario) -> Floats:
    return np.array([scenario.constants[name] for name in rate_names(scenario.model)])


def parameters_for(match: Match, change: Slopes, population: float, dt: float) -> Mapping[str, float] | None:
    """The parameters with which an Euler step of the model makes this change, if there are any."""
    model = match.scenario.model
    state = np.random.default_rng(0).dirichlet([4.0] * len(model.names), 6).T * population
    wanted = change(state) / dt
    rates = fitted(
        lambda each: model_slopes(model, population, each)(state) - wanted, default_rates(match.scenario), 12
    )
    if not np.allclose(model_slopes(model, population, rates)(state), wanted, rtol=0, atol=1e-9 * np.abs(wanted).max()):
        return None
    rates[np.abs(rates) < 1e-12 * np.abs(rates).max()] = 0
    if rates.min() < 0:
        return None
    return {name: float(f"{rate:.10g}") for name, rate in zip(rate_names(model), rates, strict=True)}
