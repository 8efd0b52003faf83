"""Renders a template from templates/ into one self-contained page."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from sirsheet.base import palette
from sirsheet.base.files import write_bytes
from sirsheet.base.numbers import counted, percent, readable, typed, typeset
from sirsheet.base.seal import sealed_page
from sirsheet.base.version import __version__
from sirsheet.expressions.printing import in_words
from sirsheet.expressions.symbols import symbol
from sirsheet.steps.worked import calculator_text

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the templates inside the package; a checkout holds them beside it.
_FOLDERS = (_PACKAGE / "templates", _PACKAGE.parent / "templates")


def _signed(text: str, value: float) -> str:
    return f"+{text}" if value > 0 else typeset(text)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDERS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"version": __version__, "palette": palette}
    environment.filters |= {
        "calculator": calculator_text,
        "counted": counted,
        "in_words": in_words,
        "percent": percent,
        "readable": readable,
        "sentence": lambda text: text[:1].upper() + text[1:],
        "signed": lambda value, digits=4: _signed(readable(value, digits), value),
        "signed_percent": lambda share, digits=3: _signed(percent(share, digits), share),
        "symbol": symbol,
        "typed": typed,
        "typeset": typeset,
    }
    return environment


def render(template: str, /, **context: object) -> str:
    return _environment().get_template(template).render(context)


def write_page(path: Path, html: str, *, force: bool) -> None:
    write_bytes(path, sealed_page(f"{html}\n".encode(errors="replace")), force=force)
