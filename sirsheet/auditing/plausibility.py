"""Mistakes that keep the flows balanced: only the size of a rate, or the inputs around it, give them away."""

from collections.abc import Mapping

from sirsheet.auditing.clock import leaf_label, same
from sirsheet.auditing.flows import Evidence, Explanation, Flow
from sirsheet.auditing.grid import Grid, Rule
from sirsheet.auditing.labels import label_of, suggests
from sirsheet.auditing.leaves import Cell, Fixed
from sirsheet.auditing.rules import inputs_of
from sirsheet.auditing.terms import Term, atom_term
from sirsheet.expressions.evaluation import evaluate
from sirsheet.expressions.tree import Number
from sirsheet.model.scenario import Scenario

_ABSURD_RATE = 10  # infections per infectious person in one step


def spare_inputs(grid: Grid, rule: Rule) -> list[Fixed]:
    """Labelled numbers that stand near the rule's inputs, and that it does not use."""
    calculation = grid.calculation
    starts = [grid.cell(lane, 0) for lane in grid.stocks]
    inputs = {cell for leaf in inputs_of(rule.values()) for cell in calculation.sources(leaf.cell)}
    used = inputs | {cell for start in starts for cell in calculation.sources(start)}
    shifts = [(rows * down, rows * (1 - down)) for rows in (1, -1, 2, -2, 3, -3, 4, -4) for down in (1, 0)]
    near = {Cell(c.sheet, c.row + rows, c.column + columns): None for rows, columns in shifts for c in sorted(inputs)}
    free = [cell for cell in near if cell not in used and min(cell[1:]) > 0 and label_of(calculation, cell)]
    outside = [
        cell
        for cell in free
        if not grid.is_lane(grid.view.locate(cell)[0]) or grid.view.locate(cell)[1] < grid.places[0]
    ]
    return [Fixed(cell) for cell in outside if isinstance(calculation.value(cell), float)]


def believable(explanation: Explanation, evidence: Evidence) -> Explanation:
    """Mends what is the same on both sides of a flow, and still cannot be meant."""
    for flow in explanation.flows:
        for mend in (_with_population, _with_own_parameter):
            if flow.source and flow.target and (mended := mend(flow, explanation, evidence, evidence.expansion.rule)):
                explanation = explanation.swapped(flow, flow.with_terms(mended[0]), mended[1])
                break
    return explanation


def _with_population(flow: Flow, _: Explanation, evidence: Evidence, rule: Rule) -> tuple[list[Term], str] | None:
    """βSI that empties S many times over in one step, where βSI/N would not."""
    strength = evidence.rate(flow) * evidence.clock.dt
    if not flow.is_infection or evidence.divisor(flow.terms) or not _ABSURD_RATE < strength < 5 * evidence.total:
        return None
    grid = evidence.grid
    starts = [Fixed(cell) for lane in grid.stocks for cell in sorted(grid.calculation.sources(grid.cell(lane, 0)))]
    cells = [*inputs_of(rule.values()), *spare_inputs(grid, rule), *starts]
    population = next((each for each in cells if same(grid.worked_out(each, 0), evidence.total, 1e-6)), None)
    divided = atom_term(population or Number(evidence.total), -1)
    return [term.times(divided) for term in flow.terms], "population-divisor"


def _with_own_parameter(
    flow: Flow, explanation: Explanation, evidence: Evidence, rule: Rule
) -> tuple[list[Term], str] | None:
    """A rate that is an empty cell, or another flow's, while an input beside it goes unused."""
    grid, own = evidence.grid, evidence.parameters(flow.terms)
    cell = next(iter(own), None)
    if len(own) != 1 or not isinstance(cell, Fixed):
        return None
    kind, other = ("infection", "recovery") if flow.is_infection else ("recovery", "infection")
    twins = [each for each in explanation.flows if each is not flow and evidence.parameters(each.terms) == own]
    empty = grid.calculation.value(cell.cell) is None and not label_of(grid.calculation, cell.cell)
    borrowed = any(each.is_infection != flow.is_infection for each in twins)
    if not (empty or borrowed):
        return None
    labels: Mapping[Fixed, str] = {each: leaf_label(grid, each) for each in spare_inputs(grid, rule)}
    rates = [e for e, label in labels.items() if 0 < grid.worked_out(e, 0) < 5 and not suggests(label, other)]
    spare = next((each for each in rates if suggests(labels[each], kind)), rates[0] if rates else None)
    if spare is None or (borrowed and evidence.labelled(flow.terms, kind)):
        return None
    known = evidence.labelled(flow.terms, other) or suggests(labels[spare], kind)
    if borrowed and not known and (grid.worked_out(spare, 0) > grid.worked_out(cell, 0)) != flow.is_infection:
        return None
    return _swapped(flow, cell, spare), "empty-reference" if empty else "wrong-parameter"


def _swapped(flow: Flow, old: Fixed, new: Fixed) -> list[Term]:
    return [term.times(atom_term(old, -term.power(old))).times(atom_term(new)) for term in flow.terms]


def with_stated_rates(explanation: Explanation, evidence: Evidence, scenario: Scenario) -> Explanation:
    """Where a flow is not the scenario's, and would be with another of the table's inputs, it reads the wrong one."""
    model, rule = scenario.model, evidence.expansion.rule
    match = next((each for each in explanation.matches if each.scenario.model.name == model.name), None)
    if match is None or not scenario.is_steady or len(model.flows) != len(explanation.flows):
        return explanation
    lanes = dict(zip(model.names, match.lanes, strict=True))
    everyone = {**scenario.constants, **dict.fromkeys(model.names, scenario.scale)}
    rates = {(lanes.get(f.source or ""), lanes.get(f.target or "")): evaluate(f.rate, everyone) for f in model.flows}
    inputs = [*inputs_of(rule.values()), *spare_inputs(evidence.grid, rule)]
    for flow in explanation.flows:
        wanted, own = rates[flow.source, flow.target] / scenario.scale, evidence.parameters(flow.terms)
        if len(own) == 1 and isinstance(cell := min(own, key=repr), Fixed) and not same(evidence.rate(flow), wanted):
            others = (flow.with_terms(_swapped(flow, cell, each)) for each in inputs if each != evidence.clock.tree)
            if right := next((each for each in others if same(evidence.rate(each), wanted)), None):
                explanation = explanation.swapped(flow, right, "wrong-parameter")
    return explanation
