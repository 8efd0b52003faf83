"""Refusals and warnings, each with a stable code."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class SirsheetError(ValueError):
    """Input that sirsheet refuses: what is wrong, where, and what to do about it."""

    def __init__(self, code: str, message: str, remedy: str, place: str = "") -> None:
        super().__init__(code, message, remedy, place)
        self.code = code
        self.message = message
        self.remedy = remedy
        self.place = place

    def __str__(self) -> str:
        where = f"{self.place}: " if self.place else ""
        return f"{where}{self.message} {self.remedy}"


@dataclass(frozen=True)
class Notice:
    """A warning: the work went on, but the user should know."""

    code: str
    message: str


def spelling_hint(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, then the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in reversed(choices)}
    nearest = get_close_matches(word[:100].casefold(), folded, n=1)
    guess = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    more = ", …" if len(choices) > 30 else "."
    return f"{guess}Choose from: {', '.join(choices[:30])}{more}" if choices else "Remove it."


def quoted(value: object) -> str:
    """The user's value as a message repeats it: in quotes, on one line, and not too long."""
    text = " ".join(str(value).split())
    return f"'{text}'" if len(text) <= 80 else f"'{text[:77]}…'"
