"""The usual ways of getting a rule wrong, each as a changed tree. They are planted, and they explain answers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sirsheet.classroom.paper import NEXT, PREVIOUS, Layout, Quantity, Table, split_name
from sirsheet.expressions.tree import Binary, Call, Expr, Name, Negate, Number, map_names, names_in, substitute, walk
from sirsheet.model.flows import POPULATION
from sirsheet.model.scenario import TIME

_LARGEST_TREE = 60  # nodes; beyond that nobody writes a step as one formula
_ONE = Number(1.0)


@dataclass(frozen=True)
class Slip:
    code: str
    cause: str  # slips of one cause cost once
    tree: Expr
    detail: str = ""


def likely_slips(layout: Layout, table: Table, quantity: Quantity, *, written_out: bool = True) -> Iterator[Slip]:
    """The likeliest first: of the rule as it is set, then of the rule written out without the working columns."""
    rule: Expr | None = quantity.rule
    while rule is not None:
        slips = (
            *_step_slips(table, quantity, rule),
            *_term_slips(quantity, rule),
            *_reference_slips(layout, table, rule),
        )
        yield from (
            slip for slip in slips if quantity.key not in names_in(slip.tree)
        )  # a cell explains nothing by itself
        rule = _written_out(table, rule) if written_out else None


def _written_out(table: Table, rule: Expr) -> Expr | None:
    """With each working column replaced by its own rule; None if there is none left, or the tree grows too large."""

    def inlined(node: Name) -> Expr:
        key, down = split_name(node.name)
        if key not in table.offsets or table.quantity(key).kind != "working" or table.quantity(key).start:
            return node
        return _shifted(table, table.quantity(key).rule) if down else table.quantity(key).rule

    longer = map_names(rule, inlined)
    return longer if longer != rule and sum(1 for _ in walk(longer)) <= _LARGEST_TREE else None


def _shifted(table: Table, rule: Expr) -> Expr:
    return substitute(rule, {key: Name(PREVIOUS + key) for key in table.offsets})


def _rewrites(tree: Expr, change: Callable[[Expr], Iterable[Expr]]) -> Iterator[Expr]:
    """Every tree that differs from `tree` by `change` at one node."""
    yield from change(tree)
    match tree:
        case Binary(operator, left, right):
            yield from (Binary(operator, each, right) for each in _rewrites(left, change))
            yield from (Binary(operator, left, each) for each in _rewrites(right, change))
        case Negate(operand):
            yield from map(Negate, _rewrites(operand, change))
        case Call(function, arguments):
            for index, argument in enumerate(arguments):
                for each in _rewrites(argument, change):
                    yield Call(function, (*arguments[:index], each, *arguments[index + 1 :]))


def _step_slips(table: Table, quantity: Quantity, rule: Expr) -> Iterator[Slip]:
    dt = Name(table.dt)

    def unbracketed(node: Expr) -> Iterator[Expr]:
        match node:
            case Binary("*", Binary("+" | "-" as sign, left, right), factor) if factor == dt:
                yield from (Binary(sign, left, right * dt), Binary(sign, left * dt, right))

    if table.dt in names_in(rule):
        yield Slip("dt-missing", "dt", substitute(rule, {table.dt: _ONE}))
        yield from (
            Slip("dt-missing", "dt", tree, "It multiplies one term only.") for tree in _rewrites(rule, unbracketed)
        )
        for time in (TIME, (PREVIOUS if quantity.kind == "state" else NEXT) + TIME):
            yield Slip("t-for-dt", "t for dt", substitute(rule, {table.dt: Name(time)}))
    elif quantity.kind == "working":
        yield Slip("dt-extra", "dt", rule * dt)
    elif isinstance(rule, Binary):
        yield Slip("dt-extra", "dt", Binary(rule.operator, rule.left, rule.right * dt))


def _term_slips(quantity: Quantity, rule: Expr) -> Iterator[Slip]:
    def undivided(node: Expr) -> Iterator[Expr]:
        if isinstance(node, Binary) and node.operator == "/" and node.right == Name(POPULATION):
            yield node.left

    def flipped(node: Expr) -> Iterator[Expr]:
        if isinstance(node, Binary) and node.operator in ("+", "-"):
            yield Binary("+" if node.operator == "-" else "-", node.left, node.right)

    def shortened(node: Expr) -> Iterator[Expr]:
        if isinstance(node, Binary) and node.operator in ("+", "-"):
            yield from (node.left, Negate(node.right) if node.operator == "-" else node.right)
        elif isinstance(node, Binary) and node.operator == "*":
            yield from (node.left, node.right)

    yield from (Slip("n-missing", "N", tree) for tree in _rewrites(rule, undivided))
    yield from (Slip("sign", f"sign in {quantity.key}", tree) for tree in (*_rewrites(rule, flipped), Negate(rule)))
    yield from (Slip("term-missing", f"term in {quantity.key}", tree) for tree in _rewrites(rule, shortened))


def _reference_slips(layout: Layout, table: Table, rule: Expr) -> Iterator[Slip]:
    inputs = [key for key in layout.inputs if key not in layout.starts]
    columns = [name for name in names_in(rule) if split_name(name)[0] in table.offsets]
    for name in names_in(rule):
        key, down = split_name(name)
        if key in table.offsets and table.quantity(key).kind == "state":
            detail = f"It takes {layout.symbols[key]} from after the step."
            yield Slip("new-value", "new value", substitute(rule, {name: Name(key if down else NEXT + key)}), detail)
        kin = [each.key for each in table.quantities if name in columns and each.kind == table.quantity(key).kind]
        for other in kin or inputs:
            if other != key:
                detail = f"It has {layout.symbols[other]} in place of {layout.symbols[key]}."
                tree = substitute(rule, {name: Name(name.removesuffix(key) + other)})
                yield Slip("wrong-quantity", " for ".join(sorted((key, other))), tree, detail)
    for names in (columns, *([name] for name in columns)):
        moved = {name: Name(split_name(name)[0] if split_name(name)[1] else PREVIOUS + name) for name in names}
        yield Slip("wrong-row", "row", substitute(rule, moved))
