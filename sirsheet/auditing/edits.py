"""The single edits of one formula that give it a wanted value: the slips that people make, undone."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sirsheet.auditing.leaves import At, replaced, with_children
from sirsheet.expressions.tree import Binary, Expr, Negate, Number, children, walk
from sirsheet.steps.table import Floats

Edit = tuple[float, Expr]  # how unlikely it is, and the formula after it

ADDING = 3.0

_LARGEST_FORMULA = 300  # nodes; a larger one is written afresh
_OPPOSITE = {"+": "-", "-": "+", "*": "/", "/": "*"}
_WEIGHTS = tuple(Number(weight) for weight in (2.0, 6.0, 0.5, 1.0))


@dataclass(frozen=True)
class Editor:
    tree: Expr
    value: Callable[[Expr], Floats]  # in each of a few made-up cases
    leaves: Sequence[Expr]  # that may take another leaf's place
    factors: Sequence[Expr]  # that may be missing from a product
    terms: Sequence[Expr]  # that may be missing from the sum

    @cached_property
    def _worth(self) -> dict[Expr, Floats]:
        return {each: self.value(each) for each in (*self.leaves, *self.factors, *self.terms, *_WEIGHTS)}

    def edits_giving(self, wanted: Floats) -> Iterator[Edit]:
        nodes = list(walk(self.tree))
        if len(nodes) > _LARGEST_FORMULA:
            return
        yield from self._within(self.tree, wanted, is_sum=True)
        repeated = Counter(node for node in nodes if not children(node) and len(nodes) < _LARGEST_FORMULA / 4)
        for leaf in (leaf for leaf, count in repeated.items() if count > 1):
            everywhere = (replaced(self.tree, leaf, other) for other in self._instead_of(leaf))
            yield from ((0.1, tree) for tree in everywhere if _is_near(self.value(tree), wanted))

    def _instead_of(self, leaf: Expr) -> list[Expr]:
        rows = [replace(leaf, lag=lag) for lag in (0, 1)] if isinstance(leaf, At) else []
        return [each for each in (*rows, *self.leaves, *_WEIGHTS * isinstance(leaf, Number)) if each != leaf]

    def _within(self, tree: Expr, wanted: Floats, is_sum: bool = False) -> Iterator[Edit]:
        """Works the wanted value down the tree, so that each node is tried on its own."""
        yield from self._at(tree, wanted, is_sum)
        parts = children(tree)
        for index, part in enumerate(parts):
            passes = not isinstance(tree, Binary)  # through MAX(0, …) or ROUND
            for cost, edited in self._within(part, self._wanted_of(tree, index, wanted), is_sum and passes):
                yield cost, with_children(tree, [*parts[:index], edited, *parts[index + 1 :]])

    def _wanted_of(self, tree: Expr, index: int, wanted: Floats) -> Floats:
        if not isinstance(tree, Binary) or tree.operator not in _OPPOSITE:
            return -wanted if isinstance(tree, Negate) else wanted
        other = self.value(tree.left if index else tree.right)
        if tree.operator in "+*":
            return wanted - other if tree.operator == "+" else wanted / other
        if tree.operator == "-":
            return other - wanted if index else wanted + other
        return other / wanted if index else wanted * other

    def _at(self, tree: Expr, wanted: Floats, is_sum: bool) -> Iterator[Edit]:
        parts, own, worth = children(tree), self.value(tree), self._worth
        simple: list[Edit] = [(2, -tree), (1.2, tree / _WEIGHTS[0]), (1.2, _WEIGHTS[0] * tree)]
        if isinstance(tree, Binary) and tree.operator in _OPPOSITE:
            simple += [(0.2, Binary(_OPPOSITE[tree.operator], *parts)), (0.8, parts[0]), (0.8, parts[1])]
        elif isinstance(tree, Negate):
            simple.append((0.2, tree.operand))
        elif not parts:
            simple += [(0, other) for other in self._instead_of(tree)]
        yield from (edit for edit in simple if _is_near(self.value(edit[1]), wanted))
        for factor in self.factors:
            if _is_near(own * worth[factor], wanted):
                yield 1, tree * factor
            if _is_near(own / worth[factor], wanted):
                yield 1, tree / factor
        for term in self.terms if is_sum or (isinstance(tree, Binary) and tree.operator in "+-") else ():
            if _is_near(own + worth[term], wanted):
                yield ADDING, tree + term
            if _is_near(own - worth[term], wanted):
                yield ADDING, tree - term


def _is_near(value: Floats, wanted: Floats) -> bool:
    """Loosely: an edit that passes is then tried on the whole rule."""
    return bool((np.abs(value - wanted) <= 1e-4 * np.abs(wanted)).all() and np.isfinite(wanted).all())
