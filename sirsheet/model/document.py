"""A TOML file read so that every refusal can name its line."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from sirsheet.base.errors import SirsheetError, quoted, spelling_hint
from sirsheet.base.numbers import exact_number

Kind = TypeVar("Kind")

_KINDS = {str: "text in quotes", bool: "true or false", list: "a list in [ ]", dict: "a table", int: "a whole number"}
_SLIPS = (
    (r"^\s*```", "Remove the lines of backticks that came with the copied text."),
    (r"[“”‘’«»„]", 'Use plain quotes ("), not curly ones.'),
    (r"=\s*-?\d+,\d+\s*(#|$)", "Use a point for decimals, and no separator between thousands."),
    (r"=\s*-?(\.\d+|\d+\.)\s*(#|$)", "Put a digit on each side of the point, as in 0.5."),
    (r"^[^=]*[^\x00-\x7f][^=]*=", 'Put a name with other than English letters in quotes: "β" = 0.5.'),
    (r"=\s*[^\s\"'\[{]", 'Put text, fractions and expressions in quotes, like "1/3".'),
)


@dataclass(frozen=True)
class Section:
    """One table of a document."""

    entries: Mapping[str, Any]
    file: str
    lines: tuple[str, ...] = ()
    path: str = ""
    line: int = 0  # where the table starts, from 0

    def _find(self, pattern: str, start: int, skip: int = 0) -> int | None:
        found = (i for i in range(start, len(self.lines)) if re.search(pattern, self.lines[i].split("#")[0]))
        return next((line for count, line in enumerate(found) if count == skip), None)

    def _line_of(self, key: str) -> int | None:
        return self._find(rf"(^|[\s{{,.\[])[\"']?{re.escape(key)}[\"']?\s*(=|\]+\s*$|\.)", self.line)

    def _path_of(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def place(self, key: str = "") -> str:
        line = self._line_of(key) if key else self.line
        where = self.file if line is None or not self.lines else f"{self.file}, line {line + 1}"
        return f"{where} ({self._path_of(key) if key else self.path})" if key or self.path else self.file

    def only(self, known: Iterable[str]) -> None:
        allowed = list(known)
        for key in self.entries:
            if key not in allowed:
                message = f"The key {quoted(key)} is not known here."
                raise SirsheetError("unknown-key", message, spelling_hint(key, allowed), self.place(key))

    def required(self, key: str, example: str) -> Any:
        if key not in self.entries:
            raise SirsheetError("missing-key", f"'{key}' is missing.", f"Add {key} = {example}.", self.place())
        return self.entries[key]

    def get(self, key: str, default: Kind) -> Kind:
        """The value of `key`, which must be of the same type as `default`."""
        value: Kind = self.entries.get(key, default)
        if isinstance(value, dict) and isinstance(default, list):
            remedy = f"Head each entry with double brackets: [[{self._path_of(key)}]]."
            raise SirsheetError("wrong-type", "This is one table, where a list belongs.", remedy, self.place(key))
        if type(value) is not type(default):
            remedy = f"Give {_KINDS[type(default)]}."
            raise SirsheetError("wrong-type", f"{quoted(value)} does not fit here.", remedy, self.place(key))
        return value

    def number(self, key: str, example: str) -> Fraction:
        return exact_number(self.required(key, example), self.place(key))

    def section(self, key: str) -> Section:
        return Section(self.get(key, {}), self.file, self.lines, self._path_of(key), self._line_of(key) or 0)

    def sections(self, key: str, shorthand: str = "") -> list[Section]:
        """The tables of a list. With `shorthand`, plain text stands for a table of that one key."""
        start = self._line_of(key) or 0
        headed = bool(self.lines) and self.lines[start].lstrip().startswith("[[")
        opening = rf"\[\[.*{re.escape(key)}" if headed else r"\{"
        found = []
        for index, item in enumerate(self.get(key, list[Any]())):
            entries = {shorthand: item} if shorthand and isinstance(item, str) else item
            if not isinstance(entries, dict):
                remedy = f"Write each entry as a table, under its own [[{self._path_of(key)}]]."
                raise SirsheetError("wrong-type", f"{quoted(item)} does not fit here.", remedy, self.place(key))
            line = self._find(opening, start, index) if entries is item and index < 500 else None
            found.append(Section(entries, self.file, self.lines, f"{self._path_of(key)}[{index + 1}]", line or start))
        return found


def read_document(text: str, file: str) -> Section:
    # Text copied from a web page or a word processor brings spaces that TOML does not know.
    text = re.sub("[\u00a0\u202f\u2009]", " ", unicodedata.normalize("NFC", text))
    lines = tuple(text.split("\n"))
    try:
        return Section(tomllib.loads(text), file, lines)
    except RecursionError:
        raise SirsheetError("bad-toml", "Brackets are nested too deeply.", "Remove the extra ones.", file) from None
    except ValueError as error:
        position = re.search(r"at line (\d+)", str(error))
        number = int(position[1]) if position else len(text.rstrip().split("\n"))
        line, cause = lines[number - 1], str(error).split(" (at ")[0]
        remedies = (remedy for pattern, remedy in _SLIPS if re.search(pattern, line))
        remedy = next(remedies, "Write each line as name = value; `sirsheet init` writes a file to start from.")
        if "twice" in cause or "overwrite" in cause:
            remedy = "Give each key and each [table] once."
        message = f"{quoted(line)} is not valid TOML ({cause[:100]})."
        raise SirsheetError("bad-toml", message, remedy, f"{file}, line {number}") from None
