"""From one step's formulas to the epidemic that they were meant to compute."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from sirsheet.auditing.balance import Changes, explain
from sirsheet.auditing.clock import Clock, same
from sirsheet.auditing.flows import Evidence, Explanation, Flow
from sirsheet.auditing.grid import Grid, Rule
from sirsheet.auditing.leaves import At, Fixed, Lane, leaves
from sirsheet.auditing.plausibility import believable, with_stated_rates
from sirsheet.auditing.remainder import Remainder
from sirsheet.auditing.rules import inputs_of
from sirsheet.auditing.terms import Expansion, NotPolynomial, Term, atom_term, collected
from sirsheet.expressions.tree import Expr, Number
from sirsheet.model.methods import METHODS, Method
from sirsheet.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Intent:
    explanation: Explanation
    evidence: Evidence
    remainder: Remainder | None
    stages: int
    per_step: bool  # no term has Δt, and that is taken to be meant

    @property
    def methods(self) -> list[Method]:
        """Those that the rule may follow, the likeliest first."""
        ranked = sorted(METHODS.values(), key=lambda method: abs(len(method.b) - self.stages))
        return ranked if self.stages > 1 else ranked[:1]

    @property
    def varies_within_step(self) -> bool:
        """Its rates follow the time from stage to stage, which the flows as read do not."""
        atoms = [atom for flow in self.flows for term in flow.terms for atom, _ in term.atoms]
        moving = [leaf for atom in atoms for leaf in leaves(atom, At) if leaf.lane not in self.lanes]
        return self.stages > 1 and any(leaf not in atoms or leaf.lane == self.clock.lane for leaf in moving)

    @property
    def shares_a_rate(self) -> bool:
        """Infection has the very parameter of another flow, which is more likely a slip than meant."""
        rates = [(flow.is_infection, self.evidence.parameters(flow.terms)) for flow in self.flows]
        return any(own and (not infects, own) in rates for infects, own in rates)

    @property
    def clock(self) -> Clock:
        return self.evidence.clock

    @property
    def flows(self) -> tuple[Flow, ...]:
        return self.explanation.flows

    @property
    def mistakes(self) -> tuple[str, ...]:
        return self.explanation.mistakes

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        """The compartments that the table has, including one that nothing reaches."""
        evidence, flowing = self.evidence, self.explanation.lanes
        return tuple(
            each for each, role in evidence.roles.items() if each in flowing or role or each == evidence.closure
        )


def intents(
    grid: Grid, rule: Rule, step: int, clock: Clock, remainder: Remainder | None, scenario: Scenario | None
) -> list[Intent]:
    """The readings of the rule with the fewest mistakes: one, or several if its stages disagree."""
    closure = remainder.lane if remainder else None
    states = sorted({*grid.stocks, *filter(None, [closure])})
    found: list[Intent] = []
    for staged in (False, True):
        with suppress(NotPolynomial):
            expansion = Expansion(grid, rule, step, clock, states, staged)
            changes = {lane: expansion.change_of(lane) for lane in states if lane != closure}
            if not staged or _stages(changes) > 1:
                found += _readings(expansion, changes, remainder, scenario)
        if any(not intent.mistakes for intent in found):
            break
    fewest = min((len(intent.mistakes) for intent in found), default=0)
    return [intent for intent in found if len(intent.mistakes) == fewest]


def _readings(
    expansion: Expansion, changes: Changes, remainder: Remainder | None, scenario: Scenario | None
) -> Iterator[Intent]:
    seen = set()
    for version in _by_stage(changes):
        based = {lane: _from_own_value(lane, version, expansion.grid) for lane in version}
        based = {lane: [_unstuck(term, based, expansion) for term in terms] for lane, terms in based.items()}
        evidence = Evidence(_with_common_factor(expansion, based), remainder.lane if remainder else None, based)
        if evidence.clock.dt < 0:
            return  # back in time, every flow would seem to have the wrong sign
        timed, mistakes, per_step = _with_dt(based, evidence)
        mistakes += ("wrong-compartment",) * (based != version)
        evidence.terms = [term for terms in timed.values() for term in terms]
        # Without a rate that follows the state, these are events or bookkeeping.
        if any(t.states and not t.is_bare for t in evidence.terms) and (explanation := explain(timed, evidence)):
            explanation = believable(replace(explanation, mistakes=mistakes + explanation.mistakes), evidence)
            explanation = with_stated_rates(explanation, evidence, scenario) if scenario else explanation
            rates = frozenset((f.source, f.target, f.states, f"{evidence.rate(f):.9g}") for f in explanation.flows)
            if (key := (rates, explanation.mistakes)) not in seen:
                seen.add(key)
                yield Intent(explanation, evidence, remainder, _stages(changes), per_step)


def _from_own_value(lane: Lane, changes: Changes, grid: Grid) -> list[Term]:
    """The lane's change, supposing that a formula which does not start from its last value was meant to."""
    terms, start = list(changes[lane]), Fixed(grid.cell(lane, 0))
    lost = [term for term in terms if term.is_bare and term.factor < 0 and term.states == (lane,)]
    instead = [t for t in terms if (t.is_bare and t.factor > 0) or t == atom_term(start)]
    is_read = sum(lane in term.states for each in changes.values() for term in each) > 1
    # All of it cannot leave in one step, to nowhere, while a share of it leaves as well.
    is_drained = sum(lane in term.states and term.factor < 0 for term in terms) > 1
    arrives = any(term.is_bare and term.factor > 0 and term.states == (lane,) for t in changes.values() for term in t)
    forgot = lost and (instead or not is_read or (is_drained and not arrives))
    return [term for term in terms if term not in lost + instead] if forgot else terms


def _unstuck(term: Term, changes: Changes, expansion: Expansion) -> Term:
    """With a compartment in place of its starting value, unless that value is there as N or a part of it."""
    starts: dict[Expr, Lane] = {Fixed(expansion.grid.cell(lane, 0)): lane for lane in expansion.states}
    start = next((atom for atom, power in term.atoms if power == 1 and atom in starts), None)
    if start is None:
        return term
    rest = term.times(atom_term(start, -1))
    terms = [each for own in changes.values() for each in own]
    in_a_sum = any(rest.times(atom_term(other)) in terms for other in starts if other != start)
    is_largest = starts[start] == max(expansion.states, key=lambda lane: expansion.grid.number(lane, 0))
    is_inflow = term.factor > 0 and not term.states and is_largest and term.scaled(-1) not in terms
    if in_a_sum or is_inflow:
        return term
    moving = rest.times(Term(1.0, states=(starts[start],)))
    return moving if term.states else _unstuck(moving, changes, expansion)  # both of S and I may be held


def _stages(changes: Changes) -> int:
    return 1 + max((term.stage for terms in changes.values() for term in terms), default=0)


def _by_stage(changes: Changes) -> Iterator[Changes]:
    """The stages added up, then each on its own, as the whole step that it would make."""
    yield {lane: collected(replace(term, stage=0) for term in terms) for lane, terms in changes.items()}
    stages = _stages(changes)
    method = next((each for each in METHODS.values() if len(each.b) >= stages), None)
    for stage, weight in enumerate(method.b if method and stages > 1 else ()):
        yield {
            lane: [replace(term.scaled(1 / float(weight)), stage=0) for term in terms if term.stage == stage]
            for lane, terms in changes.items()
        }


def _with_common_factor(expansion: Expansion, changes: Changes) -> Expansion:
    """Where the time only counts steps, an input that multiplies every term is Δt."""
    terms = [term for each in changes.values() for term in each]
    if not isinstance(expansion.clock.tree, Number) or len({term.states for term in terms}) < 2:
        return expansion
    if expansion.clock.dt != 1:
        return _with_typed_step(expansion, terms)
    common = [atom for atom, power in frozenset.intersection(*(term.atoms for term in terms)) if power == 1]
    if len(common) != 1 or not isinstance(common[0], Fixed) or any(len(term.atoms) < 2 for term in terms):
        return expansion
    clock = Clock(expansion.clock.lane, expansion.coefficient(atom_term(common[0])), common[0])
    return Expansion(expansion.grid, expansion.rule, expansion.step, clock, expansion.states, expansion.staged)


def _with_typed_step(expansion: Expansion, terms: Sequence[Term]) -> Expansion:
    """A fraction that is typed into every term beside its rate is Δt, though the time advances by another."""
    clock = expansion.clock
    common = [size for size in frozenset.intersection(*(term.literals for term in terms)) if size < 1]
    has_own = any(same(size**power, clock.dt, 0.04) for term in terms for size in term.literals for power in (1, -1))
    if len(common) != 1 or has_own or any(len(term.atoms) + len(term.literals) < 2 for term in terms):
        return expansion
    clock = Clock(clock.lane, common[0], Number(common[0]), is_stated=True)
    return Expansion(expansion.grid, expansion.rule, expansion.step, clock, expansion.states, expansion.staged)


def _with_dt(changes: Changes, evidence: Evidence) -> tuple[Changes, tuple[str, ...], bool]:
    """Every term with Δt once, the mistakes that this takes, and whether the rates are meant per step."""
    clock, mistakes = evidence.clock, set()
    untimed = {lane: _without_time(terms, clock) for lane, terms in changes.items()}
    if any(list(changes[lane]) != terms for lane, terms in untimed.items()):
        mistakes.add("time-for-dt")
    terms = [term for each in untimed.values() for term in each if not term.is_bare]
    if same(clock.dt, 1) or not terms:
        return untimed, tuple(mistakes), False
    if not any(_steps_in(term, evidence) for term in terms):
        by_cells = all(term.atoms and not term.literals for term in terms)
        if not (by_cells and (clock.is_stated or clock.dt < 1)) and not (clock.is_stated and clock.dt < 1):
            return untimed, tuple(mistakes), True
    varying = clock.lane and any(term.power(At(clock.lane, 1)) for term in terms)

    def timed(term: Term) -> Term:
        steps = _steps_in(term, evidence)
        listed = not term.states and any(leaves(term.tree, At))  # doses from a list
        if steps == 1 or term.is_bare or listed or (varying and steps):
            return term
        mistakes.add("missing-dt" if steps < 1 else "repeated-dt")
        return term.times(atom_term(clock.tree, 1 - steps))

    return {lane: collected(map(timed, each)) for lane, each in untimed.items()}, tuple(sorted(mistakes)), False


def _without_time(terms: Sequence[Term], clock: Clock) -> list[Term]:
    """With Δt for the time, unless the time is there to make a rate vary."""
    if clock.lane is None:
        return list(terms)
    time = At(clock.lane, 1)
    swap = atom_term(time, -1).times(atom_term(clock.tree))
    result = list(terms)
    for term in terms:
        twin = term.times(swap)
        others = [each for each in terms if each.states == term.states and not each.power(time)]
        if term.power(time) == 1 and not term.power(clock.tree) and all(each.power(clock.tree) for each in others):
            kept = [each for each in result if each != term and (each.atoms, each.states) != (twin.atoms, twin.states)]
            result = [*kept, twin]
    return result


def _steps_in(term: Term, evidence: Evidence) -> int:
    """How many times Δt multiplies the term: as itself, as a number of its size, or inside a derived input."""
    grid, clock = evidence.grid, evidence.clock
    if power := term.power(clock.tree):
        return power
    sizes = [evidence.value([atom_term(*pair)]) for pair in term.atoms] + [x**p for x in term.literals for p in (1, -1)]
    factors = len(term.atoms) + len(term.literals) - (evidence.divisor([term]) is not None)
    if any(same(size, clock.dt, 1e-6) for size in sizes) and (factors > 1 or not clock.is_cell or not term.atoms):
        return 1
    timing = inputs_of([evidence.expansion.rule.get(clock.lane, clock.tree)]) if clock.lane else []
    written_out = Term(1.0, frozenset(pair for pair in term.atoms if pair[0] in timing))
    if len(written_out.atoms) > 1 and same(evidence.value([written_out]), clock.dt, 1e-6):
        return 1
    cells = {
        cell for atom, _ in term.atoms for leaf in leaves(atom, Fixed) for cell in grid.calculation.sources(leaf.cell)
    }
    return int(isinstance(clock.tree, Fixed) and clock.tree.cell in cells)
