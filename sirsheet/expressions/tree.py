"""The tree that every equation is written in, once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce


class Expr:
    """A node. The arithmetic operators build larger trees, and simplify nothing."""

    __slots__ = ()

    def __add__(self, other: Expr) -> Expr:
        return Binary("+", self, other)

    def __sub__(self, other: Expr) -> Expr:
        return Binary("-", self, other)

    def __mul__(self, other: Expr) -> Expr:
        return Binary("*", self, other)

    def __truediv__(self, other: Expr) -> Expr:
        return Binary("/", self, other)

    def __neg__(self) -> Expr:
        return Negate(self)


@dataclass(frozen=True, slots=True)
class Number(Expr):
    value: float


@dataclass(frozen=True, slots=True)
class Name(Expr):
    """An input, or a column of this row; with `previous`, that column in the row before."""

    name: str
    previous: bool = False


@dataclass(frozen=True, slots=True)
class Negate(Expr):
    operand: Expr


@dataclass(frozen=True, slots=True)
class Binary(Expr):
    """`operator` is one of + - * / ^, or a comparison (= <> < <= > >=) that gives 1 or 0."""

    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class Call(Expr):
    """`function` is the spreadsheet function's name in lower case."""

    function: str
    arguments: tuple[Expr, ...] = ()


def children(tree: Expr) -> tuple[Expr, ...]:
    match tree:
        case Binary(_, left, right):
            return (left, right)
        case Negate(operand):
            return (operand,)
        case Call(_, arguments):
            return arguments
    return ()


def walk(tree: Expr) -> Iterator[Expr]:
    """Every node, parents first and left to right."""
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(children(node)))


def names_in(tree: Expr) -> tuple[str, ...]:
    """The names that `tree` reads in its own row, each once, in reading order."""
    return tuple({node.name: None for node in walk(tree) if isinstance(node, Name) and not node.previous})


def map_names(tree: Expr, change: Callable[[Name], Expr]) -> Expr:
    match tree:
        case Name():
            return change(tree)
        case Binary(operator, left, right):
            return Binary(operator, map_names(left, change), map_names(right, change))
        case Negate(operand):
            return Negate(map_names(operand, change))
        case Call(function, arguments):
            return Call(function, tuple(map_names(argument, change) for argument in arguments))
    return tree


def substitute(tree: Expr, replacements: Mapping[str, Expr]) -> Expr:
    return map_names(tree, lambda node: node if node.previous else replacements.get(node.name, node))


def balance(gains: Iterable[Expr], losses: Iterable[Expr] = ()) -> Expr:
    """The gains added up, less each loss."""
    plus, minus = list(gains), list(losses)
    if not plus and not minus:
        return Number(0.0)
    start = reduce(Expr.__add__, plus) if plus else -minus.pop(0)
    return reduce(Expr.__sub__, minus, start)


def if_else(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    return Call("if", (condition, then, otherwise))
