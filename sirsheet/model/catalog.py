"""The models and scenarios that ship with sirsheet, one data file each."""

from functools import cache
from pathlib import Path

from sirsheet.model.document import Section, read_document

_DATA = Path(__file__).parent / "data"


@cache
def built_in_names(kind: str) -> tuple[str, ...]:
    """`kind` is "models" or "scenarios"."""
    return tuple(sorted(path.stem for path in (_DATA / kind).glob("*.toml")))


@cache
def built_in_document(kind: str, name: str) -> Section:
    document = read_document((_DATA / kind / f"{name}.toml").read_text(encoding="utf-8"), name)
    return Section(document.entries, name)  # line numbers in a file that nobody sees would not help
