"""Greek letters: `beta` is typed, β is shown, and either is understood."""

import re
from collections.abc import Collection

_SPELLED = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega"
_GREEK = dict(zip(_SPELLED.split(), "αβγδεζηθκλμνξρστφχψω", strict=True))


def symbol(name: str) -> str:
    """How a name is shown: beta as β, beta1 as β1, dt as Δt, and any other as it is."""
    word = re.split(r"[\d_]", name, maxsplit=1)[0]
    return "Δt" if name == "dt" else _GREEK.get(word, word) + name[len(word) :]


def spelled(name: str) -> str:
    """With each Greek letter written out: β1 as beta1."""
    return name.translate({ord(letter): word for word, letter in _GREEK.items()})


def resolve(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` is, or that it spells in the other alphabet."""
    if name in known:
        return name
    shown = symbol(name.replace("\N{MICRO SIGN}", "μ"))
    return next((candidate for candidate in known if symbol(candidate) == shown), None)
