"""The value of a tree: interpreted with a spreadsheet's error values, or compiled for speed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

from sirsheet.expressions.arithmetic import OPERATIONS, apply
from sirsheet.expressions.printing import SOURCE, Namer, printed
from sirsheet.expressions.tree import Binary, Call, Expr, Name, Negate, Number, children, names_in


def evaluate(tree: Expr, values: Mapping[str, float], previous: Mapping[str, float] | None = None) -> float:
    """The value of `tree`, or an error value (see `arithmetic`). Never raises for bad numbers."""
    match tree:
        case Name(name, looks_back):
            return (previous or {})[name] if looks_back else values[name]
        case Number(value):
            return value
        case Binary(operator, left, right):
            return apply(operator, evaluate(left, values, previous), evaluate(right, values, previous))
        case Negate(operand):
            return apply("negate", evaluate(operand, values, previous))
        case Call("if", (condition, then, otherwise)):
            test = evaluate(condition, values, previous)
            return test if test != test else evaluate(then if test else otherwise, values, previous)
        case Call(function, arguments):
            return apply(function, *[evaluate(argument, values, previous) for argument in arguments])
    raise TypeError(f"cannot evaluate {tree!r}")


def dependency_order(trees: Mapping[str, Expr]) -> list[str]:
    """The keys, each after those that it reads. Raises graphlib.CycleError."""
    needs = {key: [name for name in names_in(tree) if name in trees] for key, tree in trees.items()}
    return list(TopologicalSorter(needs).static_order())


def evaluate_all(trees: Mapping[str, Expr], given: Mapping[str, float] | None = None) -> dict[str, float]:
    """The values of trees that may read each other, in the order of `trees`."""
    values = dict(given or {})
    for key in dependency_order(trees):
        values[key] = evaluate(trees[key], values)
    return {key: values[key] for key in trees}


def _call_in_python(function: str, arguments: list[str]) -> str:
    if function == "if":
        return f"({arguments[1]} if {arguments[0]} else {arguments[2]})"
    return f"call_{_CALLABLE.index(function)}({', '.join(arguments)})"


_CALLABLE = list(OPERATIONS)
_PYTHON = replace(SOURCE, number=lambda x: repr(float(x)), call=_call_in_python, operators={"=": "==", "<>": "!="})


def _powers_as_calls(tree: Expr) -> Expr:
    """Python's ** gives complex numbers where a spreadsheet gives an error."""
    parts = tuple(map(_powers_as_calls, children(tree)))
    match tree:
        case Binary(operator):
            return Call("^", parts) if operator == "^" else Binary(operator, *parts)
        case Negate():
            return Negate(*parts)
        case Call(function):
            return Call(function, parts)
    return tree


def python_source(tree: Expr, variable: Namer) -> str:
    """`tree` as Python. Only the variables that `variable` makes up appear in it, never a user's text."""
    return printed(_powers_as_calls(tree), _PYTHON, variable)[0]


def define(lines: Sequence[str]) -> Callable[..., Any]:
    """The function `compiled`, from lines built with `python_source`."""
    scope: dict[str, Any] = {f"call_{index}": OPERATIONS[name] for index, name in enumerate(_CALLABLE)}
    exec("\n".join(lines), scope)
    function: Callable[..., Any] = scope["compiled"]
    return function


def compile_trees(
    results: Sequence[Expr], arguments: Sequence[str], definitions: Mapping[str, Expr]
) -> Callable[..., tuple[float, ...]]:
    """A fast function from `arguments` to `results`, which may also read the `definitions`.

    It is plain Python arithmetic: it raises ArithmeticError or ValueError, or returns inf, on bad numbers.
    """
    variables = {name: f"v{index}" for index, name in enumerate([*arguments, *definitions])}

    def source(tree: Expr) -> str:
        return python_source(tree, lambda node: variables[node.name])

    return define(
        [
            f"def compiled({', '.join(variables[name] for name in arguments)}):",
            *(f" {variables[key]} = {source(definitions[key])}" for key in dependency_order(definitions)),
            f" return ({''.join(source(result) + ', ' for result in results)})",
        ]
    )
