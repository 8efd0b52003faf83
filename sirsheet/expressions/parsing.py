"""Reads the arithmetic of a scenario file into a tree. Powers bind as in mathematics: -2^2 is -4."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass

from sirsheet.base import limits
from sirsheet.base.errors import SirsheetError, quoted, spelling_hint
from sirsheet.expressions.symbols import resolve
from sirsheet.expressions.tree import Binary, Call, Expr, Name, Negate, Number, children

# The fewest and the most arguments of each function that a model may use.
FUNCTIONS = dict.fromkeys(("exp", "ln", "sqrt", "sin", "cos", "abs"), (1, 1)) | {"min": (2, 30), "max": (2, 30)}

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d²³][^\W²³]*)|(?P<sign>\*\*|\S))"
)
_SPELLINGS = {"**": "^", "×": "*", "·": "*", "⋅": "*", "÷": "/", "−": "-", "–": "-"}


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    column: int


def parse(text: str, known: Collection[str], place: str = "") -> Expr:
    """The tree of `text`, which may use only the `known` names, pi, and the listed functions."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise _too_large(f"is longer than {limits.EXPRESSION_LENGTH:,} characters", place)
    tree = _Parser(unicodedata.normalize("NFC", text), known, place).whole()
    level, depth = [tree], 0
    while level:
        level, depth = [child for node in level for child in children(node)], depth + 1
    if depth > limits.EXPRESSION_DEPTH:
        raise _too_large(f"chains more than {limits.EXPRESSION_DEPTH} operations", place)
    return tree


def _too_large(how: str, place: str) -> SirsheetError:
    remedy = "Give its parts names of their own under [parameters]."
    return SirsheetError("too-large", f"The expression {how}.", remedy, place)


class _Parser:
    def __init__(self, text: str, known: Collection[str], place: str) -> None:
        self.text, self.known, self.place = text, known, place
        found = [(match, str(match.lastgroup)) for match in _TOKEN.finditer(text)]
        tokens = [_Token(kind, _SPELLINGS.get(m[kind], m[kind]), m.start(kind) + 1) for m, kind in found]
        self.pending = [_Token("end", "", len(text) + 1), *reversed(tokens)]
        self.nesting = 0

    def whole(self) -> Expr:
        tree = self.sum()
        if self.pending[-1].kind != "end":
            raise self.unexpected("an operator")
        return tree

    def take(self, *signs: str) -> str:
        return self.pending.pop().text if self.pending[-1].text in signs else ""

    def chain(self, operand: Callable[[], Expr], *signs: str) -> Expr:
        tree = operand()
        while operator := self.take(*signs):
            tree = Binary(operator, tree, operand())
        return tree

    def sum(self) -> Expr:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def signed(self) -> Expr:
        if self.nesting > limits.EXPRESSION_NESTING:
            raise _too_large(f"is nested more than {limits.EXPRESSION_NESTING} deep", self.place)
        self.nesting += 1
        if sign := self.take("+", "-"):
            tree = Negate(self.signed()) if sign == "-" else self.signed()
        else:
            tree = self.atom()
            if self.take("^"):
                tree = Binary("^", tree, self.signed())
        self.nesting -= 1
        return tree

    def atom(self) -> Expr:
        if self.take("("):
            return self.closed(self.sum())
        token = self.pending[-1]
        if token.kind == "number" and math.isfinite(value := float(f"{float(token.text):.15g}")):
            self.pending.pop()
            return Number(value)  # to 15 digits, which is all that Excel reads of a number in a formula
        if token.kind != "name":
            raise self.unexpected("a number, a name or a bracket")
        self.pending.pop()
        return self.call(token) if self.take("(") else self.name(token)

    def closed(self, tree: Expr) -> Expr:
        if not self.take(")"):
            raise self.unexpected("a closing bracket")
        return tree

    def name(self, token: _Token) -> Expr:
        if name := resolve(token.text, self.known):
            return Name(name)
        if token.text in ("pi", "π"):
            return Call("pi")
        raise self.refusal("unknown-name", token, "is not defined", spelling_hint(token.text, self.known))

    def call(self, token: _Token) -> Expr:
        function = token.text.lower()
        if function not in FUNCTIONS:
            hint = spelling_hint("ln" if function == "log" else function, FUNCTIONS)
            remedy = f"To multiply, write {token.text} * (…)." if token.text in self.known else hint
            raise self.refusal("unknown-name", token, "is not a function", remedy)
        arguments = [self.sum()]
        while self.take(",", ";"):
            arguments.append(self.sum())
        fewest, most = FUNCTIONS[function]
        if not fewest <= len(arguments) <= most:
            wanted = "one value" if most == 1 else f"{fewest} to {most} values, with commas between them"
            raise self.refusal("syntax", token, f"is given {len(arguments)} values", f"Give it {wanted}.")
        return self.closed(Call(function, tuple(arguments)))

    def unexpected(self, wanted: str) -> SirsheetError:
        token = self.pending[-1]
        if token.kind == "end":
            message = f"{quoted(self.text)} ends where {wanted} should follow."
            return SirsheetError("syntax", message, "Complete the expression.", self.place)
        remedy = "Use + - * / ^ and brackets, * for every product, and a point for decimals."
        return self.refusal("syntax", token, f"stands where {wanted} should", remedy)

    def refusal(self, code: str, token: _Token, fault: str, remedy: str) -> SirsheetError:
        message = f"In {quoted(self.text)}, {quoted(token.text)} at character {token.column} {fault}."
        return SirsheetError(code, message, remedy, self.place)
