"""Finds the step tables of a workbook by their formulas: lanes in which each cell follows from the step before."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from sirsheet.auditing.calculation import Calculation
from sirsheet.auditing.labels import compartment_in, suggests
from sirsheet.auditing.leaves import Cell, Lane, Ref, leaves, summands
from sirsheet.auditing.strips import NEAR, Strip, View, shape
from sirsheet.expressions.tree import Binary, walk

_SURELY_DOWN = 60  # steps; the columns of a longer table are not searched for tables that run across


@dataclass(frozen=True, eq=False)
class Layout:
    view: View
    stocks: tuple[Lane, ...]  # the lanes that carry the state from one step to the next
    places: Sequence[int]  # of step 0, 1, 2, …
    lines: range  # that the stocks and their helpers take up

    def covers(self, cell: Cell) -> bool:
        lane, place = self.view.locate(cell)
        return lane in self.stocks and self.places[0] <= place <= self.places[-1]

    def crosses(self, other: "Layout") -> bool:
        """Whether the two are the same cells, read in different directions."""
        pairs = ((self.lines, other.places), (other.lines, self.places))
        overlap = all(lines[0] <= places[-1] and places[0] <= lines[-1] for lines, places in pairs)
        return overlap and self.view is not other.view and self.stocks[0].sheet == other.stocks[0].sheet

    @cached_property
    def regularity(self) -> int:
        """How many more of a stock's steps are alike than not."""
        formulas = [self.view.formulas.get(lane, {}) for lane in self.stocks]
        shapes = [Counter(shape(each[place]) for place in self.places[:500] if place in each) for each in formulas]
        return max(2 * max(counts.values(), default=0) - counts.total() for counts in shapes)


def find_layouts(calculation: Calculation) -> tuple[list[Layout], list[View]]:
    down = View(calculation, across=False)
    found = list(_layouts(down))
    long = [strip.lane for strips in down.strips.values() for strip in strips if _is_long_formula(strip)]
    across = View(calculation, across=True, skipped={(lane.sheet, lane.line) for lane in long})
    kept: list[Layout] = []
    for layout in sorted([*found, *_layouts(across)], key=lambda each: -each.regularity):
        if layout.regularity > -0.4 * len(layout.places[:500]) and not any(map(layout.crosses, kept)):
            kept.append(layout)
    return sorted(kept, key=lambda each: each.view.cell(each.stocks[0], each.places[0])), [down, across]


def _is_long_formula(strip: Strip) -> bool:
    return len(strip.places) > _SURELY_DOWN * (1 if strip.reads.get(strip) else 20)


def _layouts(view: View) -> Iterator[Layout]:
    strips = [strip for each in view.strips.values() for strip in each if strip.reads and len(strip.places) > 2]
    upstream = {strip: strip.upstream() for strip in strips}
    carriers = _carriers(view, [strip for strip in strips if strip in upstream[strip]])
    drivers = _drivers(view, carriers, upstream)
    groups = _grouped([strip for strip in carriers if strip not in drivers], upstream)
    _rehome(view, groups, upstream)
    used = {each for group in groups for strip in group for each in upstream[strip]}
    for strip in [*(group[0] for group in groups if len(group) == 1), *(each for each in drivers if each not in used)]:
        if any(strip in group and len(group) > 1 for group in groups):
            continue  # another has joined it
        # Read across, a long sheet has a lone strip in every row; only S or I is worth pairing with each of those.
        homes = groups if _role(view, strip) in ("S", "I") else [group for group in groups if len(group) > 1]
        home = next(
            (group for group in homes if strip not in group and _belongs(view, strip, group, strip in drivers)), None
        )
        if home:
            groups = [group for group in groups if group != [strip]]
            home.append(strip)
        elif strip in drivers and _is_quadrature(view, strip) and not any(_beside(strip, group) for group in groups):
            groups.append([strip])
    for group in (_without_leftovers(view, each, upstream) for each in groups):
        lines = [each.lane.line for strip in group for each in upstream[strip] if each.lane.sheet == strip.lane.sheet]
        for places in _step_places(view, group):
            yield Layout(view, tuple(sorted(strip.lane for strip in group)), places, range(min(lines), max(lines) + 1))


def _role(view: View, strip: Strip) -> str | None:
    return compartment_in(view.heading(strip.lane, strip.places[0]))


def _carriers(view: View, cyclic: Sequence[Strip]) -> list[Strip]:
    """Strips that break every cycle: first those that read their own last cell, then those with a starting value."""
    chosen = [strip for strip in cyclic if min(strip.reads.get(strip, {0})) < 0]

    def preference(strip: Strip) -> tuple[bool, bool]:
        starts_as_usual = view.formulas[strip.lane].get(strip.places[0]) is strip.usual
        return starts_as_usual, _role(view, strip) is None

    for strip in sorted(cyclic, key=preference):
        looks_back = any(min(offsets) < 0 for offsets in strip.reads.values())
        if strip not in chosen and looks_back and strip in strip.upstream(barriers=chosen):
            chosen.append(strip)
    return chosen


def _only_adds(view: View, strip: Strip) -> bool:
    """Each cell is the one before, plus something that does not depend on it."""
    if (formula := strip.usual) is None:
        return False
    place, tree = strip.formulas[formula][0], view.tree(formula, strip.lane)
    targets = [(ref, *view.locate(view.target(ref, strip.lane, place))) for ref in leaves(tree, Ref) if view.moves(ref)]
    own = [ref for ref, lane, there in targets if lane == strip.lane and there >= strip.places[0]]
    return len(own) == 1 and ((1, own[0]) in summands(tree))


def _drivers(view: View, carriers: Sequence[Strip], upstream: dict[Strip, set[Strip]]) -> list[Strip]:
    """Carriers that are no part of the state: the time, a step counter, a parameter that decays."""

    def feeds_back(strip: Strip) -> bool:
        return any(strip in upstream.get(other, ()) for other in upstream[strip] if other is not strip)

    coupled = [s for s in carriers if any(s in upstream[o] for o in upstream[s] if o is not s and o in carriers)]
    drivers: list[Strip] = []
    for strip in sorted(carriers, key=lambda each: len(upstream[each])):
        independent = all(other in drivers for other in upstream[strip] if other is not strip and other in carriers)
        starts_empty = view.values.get(strip.lane, {}).get(strip.places[0]) == 0
        is_parameter = not (starts_empty or strip in coupled) and any(strip in upstream[each] for each in coupled)
        passive = is_parameter or (_only_adds(view, strip) and not feeds_back(strip))
        if independent and passive and _role(view, strip) is None:
            drivers.append(strip)
    return drivers


def _grouped(stocks: Sequence[Strip], upstream: dict[Strip, set[Strip]]) -> list[list[Strip]]:
    """Stocks that read each other. One that only compares two tables belongs to neither."""
    groups: list[list[Strip]] = []
    read = {other for strip in stocks for other in upstream[strip] if other is not strip}
    for strip in sorted(stocks, key=lambda each: each not in read):
        linked = [g for g in groups if any(o in upstream[strip] or strip in upstream[o] for o in g)]
        if strip in read or sum(len(group) > 1 for group in linked) < 2:
            groups = [group for group in groups if group not in linked]
            groups.append([*(other for group in linked for other in group), strip])
    return groups


def _rehome(view: View, groups: Sequence[list[Strip]], upstream: dict[Strip, set[Strip]]) -> None:
    """Moves a second R, which reads this table by a slip, to the copy that it stands in and that lacks one."""
    for group in groups:
        for strip in [each for each in group if not any(each in upstream[o] for o in group if o is not each)]:
            role, rest = _role(view, strip), [each for each in group if each is not strip]
            if role and role in [_role(view, each) for each in rest]:
                homes = [other for other in groups if other is not group and _belongs(view, strip, other, False)]
                nearest = min([rest, *homes], key=lambda g: min(abs(o.lane.line - strip.lane.line) for o in g))
                if nearest is not rest:
                    group.remove(strip)
                    nearest.append(strip)


def _without_leftovers(view: View, group: Sequence[Strip], upstream: dict[Strip, set[Strip]]) -> list[Strip]:
    """A few cells of a side calculation, which nothing reads and no heading calls a compartment, are no stock."""
    longest = max(len(strip.places) for strip in group)
    read = {other for strip in group for other in upstream[strip] if other is not strip}
    return [strip for strip in group if 2 * len(strip.places) > longest or strip in read or _role(view, strip)]


def _beside(strip: Strip, group: Sequence[Strip]) -> bool:
    return any(
        other.lane.sheet == strip.lane.sheet
        and abs(other.lane.line - strip.lane.line) <= 2 * NEAR
        and abs(other.places[0] - strip.places[0]) <= 1
        for other in group
    )


def _inputs(view: View, strip: Strip) -> set[Cell]:
    refs = leaves(view.tree(strip.usual, strip.lane), Ref) if strip.usual else ()
    return {view.target(ref, strip.lane, strip.places[0]) for ref in refs if not view.moves(ref)}


def _belongs(view: View, strip: Strip, group: Sequence[Strip], is_driver: bool) -> bool:
    """Whether a compartment that a mistake has cut off from the others stands beside this group."""
    role = _role(view, strip)
    if (len(group) < 2 and {role, _role(view, group[0])} != {"S", "I"}) or not _beside(strip, group):
        return False
    if role:
        return role not in [_role(view, other) for other in group]
    if is_driver and suggests(view.heading(strip.lane, strip.places[0]), "time"):
        return False
    theirs = {cell for other in group for each in other.upstream() for cell in _inputs(view, each)}
    own = {cell for each in strip.upstream() for cell in _inputs(view, each)}
    starts_empty = view.values.get(strip.lane, {}).get(strip.places[0]) == 0
    return (starts_empty or own <= theirs) and len(own & theirs) > is_driver  # a time shares just Δt


def _is_quadrature(view: View, strip: Strip) -> bool:
    """y + h·f(x), as opposed to a running total of data."""
    others = strip.upstream() - {strip}
    trees = [view.tree(each.usual, each.lane) for each in (strip, *others) if each.usual]
    multiplies = any(isinstance(node, Binary) and node.operator == "*" for tree in trees for node in walk(tree))
    return multiplies and any(other.reads.get(other) or not other.formulas for other in others) and len(trees) > 1


def _step_places(view: View, group: Sequence[Strip]) -> Iterator[Sequence[int]]:
    """The places of the steps: without a summary under the table or spacer rows, and cut where it starts afresh."""
    stepping: set[int] = set()
    lanes = {each.lane for strip in group for each in strip.upstream()}
    for strip in group:
        shapes = Counter[object]()
        for formula, places in strip.formulas.items():
            shapes[shape(formula)] += len(places)
        for formula, places in strip.formulas.items():
            reads = view.moving_reads(formula, strip.lane, places[-1])
            looks_back = any(-NEAR <= offset < 0 and lane in lanes for lane, offset in reads)
            only_copies = places == strip.places[1:2] and isinstance(view.tree(formula, strip.lane), Ref)
            if looks_back and not only_copies and (shapes[shape(formula)] > 1 or places[0] < strip.places[-1] - NEAR):
                stepping.update(place for place in places if place > strip.places[0])
    filled = sorted({place for strip in group for place in strip.places})
    first = filled.index(min(stepping)) - 1 if stepping else len(filled)

    last = min(max(stepping, default=0), sorted(strip.places[-1] for strip in group)[len(group) // 2])
    places = [place for place in filled[first:] if place <= last]
    cuts = [
        index for index, place in enumerate(places) if place not in stepping and _restarts(view, group, places, index)
    ]
    for start, stop in zip(cuts, [*cuts[1:], len(places)], strict=False):
        if stop - start > 2:
            yield places[start:stop]


def _restarts(view: View, group: Sequence[Strip], places: Sequence[int], index: int) -> bool:
    """Whether the lane before the stocks, or the stocks themselves, are back at their first values."""

    def again(lane: Lane) -> bool:
        first, second, here = (view.values.get(lane, {}).get(places[each]) for each in (0, 1, index))
        return first == here != second

    before = min(strip.lane for strip in group)
    return not index or again(before._replace(line=before.line - 1)) or all(again(strip.lane) for strip in group)
