"""A fit from start to end."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sirsheet.analysis.fitting.diagnostics import better_start, quality_notices
from sirsheet.analysis.fitting.final_size import FinalSize, final_size, final_size_notices
from sirsheet.analysis.fitting.fit import Fit, rounded
from sirsheet.analysis.fitting.observations import Observations
from sirsheet.analysis.fitting.problem import FINAL_SIZE, SQUARES, Loss, Problem
from sirsheet.analysis.fitting.search import search
from sirsheet.analysis.fitting.setting import Setting, setting_notices, settle, start_notices
from sirsheet.analysis.fitting.uncertainty import Estimate, Uncertainty, identifiability_notices, listed
from sirsheet.analysis.fitting.unknowns import Unknown, choose_unknowns
from sirsheet.base.errors import SirsheetError
from sirsheet.base.numbers import counted, readable
from sirsheet.expressions.symbols import symbol
from sirsheet.model.flows import POPULATION
from sirsheet.model.scenario import Scenario
from sirsheet.model.validation import input_notices


def fit_scenario(scenario: Scenario, observed: Observations, wanted: Sequence[str] = (), loss: Loss = SQUARES) -> Fit:
    """`wanted` names the values to estimate; without it they are the usual ones, and any that the data call for."""
    setting = settle(scenario, observed)
    fit = _fitted(setting, wanted, loss)
    if (better := better_start(fit, setting)) is None:
        return fit
    if any(wanted) or not better.is_noise:
        return replace(fit, notices=(*fit.notices, better.notice))
    note = f"That {better.compartment}(0) is too noisy to start from, so it is estimated too."
    return _fitted(replace(setting, missing=(*setting.missing, better.compartment)).noted(note), wanted, loss)


def _fitted(setting: Setting, wanted: Sequence[str], loss: Loss) -> Fit:
    observed = setting.observed
    tie = final_size(setting) if loss is FINAL_SIZE else None
    unknowns = _unknowns(setting, wanted, tie)
    problem = Problem(setting.scenario, setting.observed, unknowns, loss, tie.beta_per_gamma if tie else None)
    descents = search(problem)
    best = rounded(descents[0].end)
    uncertainty = Uncertainty(problem, best)
    own = [_estimate(uncertainty, each, index) for index, each in enumerate(unknowns)]
    fit = Fit(
        problem=problem,
        best=best,
        estimates=(*(_tied_beta(setting, own, tie) if tie else ()), *own),
        r0=_r0(uncertainty),
        correlations=uncertainty.correlations,
        predicted=problem.predicted(best),
        descents=tuple(descents),
        final_size=tie,
        notes=(*_column_notes(observed), *setting.notes, *_parameter_notes(problem, any(wanted))),
    )
    notices = (
        *observed.notices,
        *setting_notices(setting),
        *(final_size_notices(setting) if tie else ()),
        *input_notices(fit.scenario),
        *start_notices(fit.scenario, fit.observed),
        *identifiability_notices(uncertainty, own),
        *quality_notices(fit),
    )
    return replace(fit, notices=notices)


def _unknowns(setting: Setting, wanted: Sequence[str], tie: FinalSize | None) -> tuple[Unknown, ...]:
    unknowns, observed = choose_unknowns(setting, wanted), setting.observed
    if tie:
        names = {each.name for each in unknowns}
        if "gamma" not in names or POPULATION in names:
            message = "The final-size method tunes gamma, and needs a known N."
            raise SirsheetError("conflict", message, "Leave out --estimate, or choose another --loss.", "--estimate")
        unknowns = tuple(each for each in unknowns if each.name != "beta")
    later = int(observed.present[observed.times > 0].sum())
    if later < len(unknowns):
        names_text = listed([each.cell.symbol for each in unknowns])
        message = f"There {'is' if later == 1 else 'are'} {counted(later, 'observation')} after the start"
        remedy = "Add rows, or name fewer values with --estimate."
        raise SirsheetError("too-few-rows", f"{message}, too few to estimate {names_text}.", remedy, observed.name)
    return unknowns


def _estimate(uncertainty: Uncertainty, unknown: Unknown, index: int) -> Estimate:
    cell = unknown.cell
    named = Estimate(unknown.name, cell.symbol, cell.label, cell.unit, float(uncertainty.best[index]))
    return uncertainty.of(named, lambda guess: float(guess[index]), unknown.low, unknown.high)


def _tied_beta(setting: Setting, own: Sequence[Estimate], tie: FinalSize) -> tuple[Estimate]:
    gamma, cell = next(each for each in own if each.name == "gamma"), choose_unknowns(setting, ["beta"])[0].cell
    value, error, low, high = (
        tie.beta_per_gamma * x for x in (gamma.value, gamma.standard_error, gamma.low, gamma.high)
    )
    return (Estimate("beta", cell.symbol, cell.label, cell.unit, value, error, low, high, gamma.determined),)


def _r0(uncertainty: Uncertainty) -> Estimate | None:
    problem = uncertainty.problem
    if (value := problem.scenario_at(uncertainty.best).r0) is None:
        return None
    named = Estimate("R0", "R0", "Basic reproduction number", "", value)
    found = uncertainty.of(named, lambda guess: problem.scenario_at(guess).r0 or math.nan, 0, math.inf)
    held = problem.beta_per_gamma is not None or found.standard_error == 0
    return named if held else found


def _column_notes(observed: Observations) -> Iterator[str]:
    for name, heading in observed.headings.items():
        if heading.casefold() != name.casefold():
            yield f"{name} is the column '{heading}'."
    if observed.unused:
        more = ", …" if len(observed.unused) > 8 else "."
        yield f"Columns not used: {', '.join(observed.unused[:8])}{more}"


def _parameter_notes(problem: Problem, chosen: bool) -> Iterator[str]:
    scenario, free = problem.scenario, problem.values_at(np.ones(len(problem.unknowns)))
    held = {name: value for name, value in scenario.constants.items() if name not in (*free, POPULATION)}
    if held := {name: value for name, value in held.items() if name not in scenario.readers_of(set(free))}:
        yield f"Held fixed: {', '.join(f'{symbol(name)} = {readable(value)}' for name, value in held.items())}."
    typed = [symbol(name) for name in free if scenario.places.get(name, "").startswith("--")]
    if typed and not chosen:
        yield f"What you gave for {listed(typed)} is only a first guess. To hold a value, --estimate the others."
