"""Brings a scenario and observations onto one clock and one scale, and fills in what the user left unsaid.

A value that the user gave always holds. One that is merely the model's default gives way to the data.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from sirsheet.analysis.fitting.observations import DAYS_IN, Observations
from sirsheet.base.errors import Notice, SirsheetError, quoted
from sirsheet.base.numbers import as_stored, plural, readable
from sirsheet.expressions.tree import Expr, Number
from sirsheet.model.flows import POPULATION
from sirsheet.model.scenario import Scenario
from sirsheet.model.validation import checked

_LARGEST_SHARE = 1.25  # noise may carry a share somewhat past 1
_NOISY_SHORTFALL = 0.05  # of N
_DISAGREEMENT = 0.2  # of a column's largest value


@dataclass(frozen=True)
class Setting:
    scenario: Scenario
    observed: Observations
    missing: tuple[str, ...] = ()  # N, or an initial value, that neither the user nor the data gave
    from_first_row: tuple[str, ...] = ()  # initial values
    notes: tuple[str, ...] = ()  # each choice that was made, as a sentence

    def noted(self, note: str) -> "Setting":
        return replace(self, notes=(*self.notes, note))


def is_given(scenario: Scenario, name: str) -> bool:
    """Whether a value comes from the user or from a named scenario, and not from the model's defaults."""
    return name in scenario.places and not scenario.places[name].startswith(f"{scenario.model.name} (")


def unseeded(scenario: Scenario) -> Scenario:
    """Without the model's default first cases, which the data will replace, and which N = 1 could not hold."""
    seeds = [name for name, tree in scenario.initial.items() if tree is not None and not is_given(scenario, name)]
    return _with_initial(scenario, dict.fromkeys(seeds, Number(0.0)))


def settle(scenario: Scenario, observed: Observations) -> Setting:
    setting = Setting(unseeded(scenario), observed)
    for stage in (_share_time_unit, _place_origin, _scale_shares, _find_population, _find_initial_values):
        setting = stage(setting)
    _check_within_population(setting)
    last = Fraction(f"{setting.observed.times[-1]:.15g}")
    until = max(last, scenario.until) if scenario.places.get("until") == "--until" else last
    return replace(setting, scenario=checked(replace(setting.scenario, until=until)))


def setting_notices(setting: Setting) -> Iterator[Notice]:
    scenario, observed = setting.scenario, setting.observed
    if POPULATION in setting.missing:
        message = "The population N was not given, so it is estimated too. If you know it, add --set N=…"
        yield Notice("population-estimated", message)
    if scenario.forbids_negatives and np.nanmin(observed.values) < 0:
        message = f"Some observations are negative (down to {readable(np.nanmin(observed.values))}), and are fitted"
        yield Notice("negative-data", f"{message} as they stand. If such a number marks a gap, empty its cell.")


def start_notices(fitted: Scenario, observed: Observations) -> Iterator[Notice]:
    for name, first in observed.at_start().items():
        if abs(first - fitted.start[name]) > _DISAGREEMENT * np.abs(observed.series(name)[1]).max() > 0:
            message = f"The model starts at {name} = {readable(fitted.start[name])}, and the data at {readable(first)}."
            yield Notice("start-differs", f"{message} Check the scenario, or use --set {name}=… or --estimate.")


def _with_initial(scenario: Scenario, trees: Mapping[str, Expr | None]) -> Scenario:
    return replace(scenario, initial={**scenario.initial, **trees})


def _share_time_unit(setting: Setting) -> Setting:
    scenario, observed = setting.scenario, setting.observed
    theirs, ours = observed.time_unit, scenario.time_unit
    if theirs in ("", ours):
        return setting
    if ours == "day" and not any(is_given(scenario, name) for name in scenario.parameters if name != POPULATION):
        note = f"The file counts time in {plural(theirs)}, so the rates are per {theirs}."
        return replace(setting, scenario=replace(scenario, time_unit=theirs)).noted(note)
    if ours not in DAYS_IN:
        message = f"The file counts time in {plural(theirs)}, and the scenario's time_unit is {quoted(ours)}."
        remedy = f"Give the times as numbers under the heading t, or use one of: {', '.join(DAYS_IN)}."
        raise SirsheetError("conflict", message, remedy, observed.name)
    converted = replace(observed, times=observed.times * DAYS_IN[theirs] / DAYS_IN[ours], time_unit=ours)
    return replace(setting, observed=converted).noted(f"The file's {plural(theirs)} are turned into {plural(ours)}.")


def _place_origin(setting: Setting) -> Setting:
    """The file's own t = 0 stands if the scenario says what holds then, and the data begin soon after it."""
    scenario, observed = setting.scenario, setting.observed
    first, last = observed.times[[0, -1]]
    if observed.dates:
        return setting.noted(f"t = 0 is {observed.date_text(0)}.")
    anchored = not scenario.is_steady or any(is_given(scenario, name) for name in scenario.initial)
    if first == 0 or (anchored and 0 < first <= 3 * (last - first)):
        return setting
    shifted = replace(observed, times=np.array([float(f"{time:.12g}") for time in observed.times - first]))
    return replace(setting, observed=shifted).noted(f"t = 0 is the first row, whose time in the file is {first:.12g}.")


def _are_shares(observed: Observations) -> bool:
    values = observed.values[observed.present]
    return observed.size <= _LARGEST_SHARE and bool((values != np.round(values)).any())


def _scale_shares(setting: Setting) -> Setting:
    scenario, observed = setting.scenario, setting.observed
    given = scenario.constants.get(POPULATION) if is_given(scenario, POPULATION) else observed.population
    if not (scenario.model.has_population and given and given > _LARGEST_SHARE and _are_shares(observed)):
        return setting
    note = f"The observations are read as shares, and multiplied by N = {readable(given, 10)}."
    return replace(setting, observed=replace(observed, values=observed.values * given)).noted(note)


def _known_starts(setting: Setting) -> dict[str, float]:
    scenario = setting.scenario
    given = [name for name, tree in scenario.initial.items() if tree is not None and is_given(scenario, name)]
    first = setting.observed.at_start()
    if scenario.forbids_negatives:
        first = {name: max(value, 0.0) for name, value in first.items()}
    return first | {name: scenario.start[name] for name in given}


def _find_population(setting: Setting) -> Setting:
    scenario, observed = setting.scenario, setting.observed
    if not scenario.model.has_population or is_given(scenario, POPULATION):
        return setting
    known, complete = _known_starts(setting), observed.values[observed.present.all(axis=1)]
    if observed.population:
        population, note = observed.population, "comes from the file's column N."
    elif _are_shares(observed):
        population, note = 1.0, "because the observations are shares."
    elif scenario.model.is_closed and observed.names == scenario.model.names and len(complete):
        population, note = float(np.median(complete.sum(axis=1))), f"is the median of {' + '.join(observed.names)}."
    elif known.get(scenario.model.names[0]):
        population, note = sum(known.values()), f"is the sum of {' + '.join(known)} at the start."
    else:
        population, note = 3 * max(observed.size, sum(known.values())), ""
    parameters = {**scenario.parameters, POPULATION: Number(float(f"{population:.15g}"))}
    setting = replace(setting, scenario=replace(scenario, parameters=parameters))
    return setting.noted(f"N = {readable(population, 10)} {note}") if note else replace(setting, missing=(POPULATION,))


def _find_initial_values(setting: Setting) -> Setting:
    scenario, model = setting.scenario, setting.scenario.model
    first = {name: value for name, value in _known_starts(setting).items() if not is_given(scenario, name)}
    trees: dict[str, Expr | None] = {name: Number(as_stored(first[name])) for name in first if scenario.initial[name]}
    scenario = _with_initial(scenario, trees)
    trees |= _with_the_immune(scenario, first)
    setting = replace(setting, scenario=_with_initial(scenario, trees))
    seed = model.watch if model.watch in model.infected else next(iter(model.infected), "")
    if seed and not any(scenario.start[name] for name in model.infected) and not is_given(scenario, seed):
        trees.pop(seed, None)
        setting = _with_unknown_seed(setting, seed)
    taken = tuple(name for name in model.names if trees.get(name))
    listed = ", ".join(f"{name}(0) = {readable(first[name])}" for name in taken)
    return replace(setting, from_first_row=taken).noted(f"The first row gives {listed}.") if taken else setting


def _with_the_immune(scenario: Scenario, first: Mapping[str, float]) -> dict[str, Expr | None]:
    """Those whom the first row leaves uncounted are immune, where the model has a place for them.

    A slight shortfall in S is put down to noise, unless the first row is all that is known of the start.
    """
    model, resting = scenario.model, next((name for name, tree in scenario.initial.items() if tree is None), "")
    spare = [name for name in model.names if name not in (*first, *model.infected) and not is_given(scenario, name)]
    sole_source = any(first.get(name) for name in model.infected)
    slight = (1e-9 if sole_source else _NOISY_SHORTFALL) * scenario.scale
    if resting in first and spare and first[resting] < scenario.start[resting] - slight:
        return {resting: Number(as_stored(first[resting])), spare[0]: None}
    return {}


def _with_unknown_seed(setting: Setting, seed: str) -> Setting:
    scenario = _with_initial(setting.scenario, {seed: Number(as_stored(setting.scenario.scale / 1000))})
    note = f"No first cases are observed or given, so {seed}(0) is estimated too."
    return replace(setting, scenario=scenario, missing=(*setting.missing, seed)).noted(note)


def _check_within_population(setting: Setting) -> None:
    scenario, observed = setting.scenario, setting.observed
    population = scenario.constants.get(POPULATION)
    if population and scenario.model.is_closed and observed.size > 1.5 * max(population, scenario.scale):
        message = f"The data go up to {readable(observed.size)}, far more than N = {readable(population, 10)}."
        raise SirsheetError("out-of-range", message, "Give the population with --set N=…", observed.name)
