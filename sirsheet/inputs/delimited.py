"""Reads CSV and its kin, finding the separator from the text. Every cell stays text."""

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import PurePath

from sirsheet.base import limits
from sirsheet.base.decoding import decode
from sirsheet.base.errors import Notice, SirsheetError
from sirsheet.inputs.cells import Book, CellCount, Sheet, Value
from sirsheet.inputs.numerals import looks_numeric

_SEPARATORS = "\t;|,"  # the comma is last, for it is also a decimal mark
_SAMPLE_LINES = 200


def read_delimited(content: bytes, place: str) -> Book:
    decoded = decode(content, place)
    text, first_line = decoded.text, 1
    if re.match(r"\s*(<[?!a-zA-Z]|%PDF|\{\\rtf)", text) and re.search(
        r"(?i)<(html|table|\?xml)|^%PDF|^\{", text[:2000]
    ):
        remedy = "Open it in a spreadsheet program, and save it as .xlsx or .csv."
        raise SirsheetError("not-a-table", "This is a web page or a document, whatever its name says.", remedy, place)
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t]*\n', text):
        text, first_line = text[declared.end() :], 2
    separator = declared[1] if declared and declared[1] not in '"\n' else _separator(text)
    sheet = _sheet(text, separator, first_line, place)
    message = f"{PurePath(place).name} is not UTF-8, and was read as {decoded.encoding}."
    notice = Notice("encoding", f"{message} If letters look wrong, save it as CSV UTF-8.")
    return Book(place, "text", (sheet,), notices=(notice,) if decoded.guessed else ())


def _sheet(text: str, separator: str, first_line: int, place: str) -> Sheet:
    count, lines = CellCount(place), {}
    count.add(text.count(separator) if separator != " " else 0)
    values: dict[int, dict[int, Value]] = defaultdict(dict)
    for row, (line, fields) in enumerate(_records(text, separator, first_line, place), 1):
        if row > limits.EXCEL_ROWS or len(fields) > limits.EXCEL_COLUMNS:
            message = f"The table has more than {limits.EXCEL_ROWS:,} rows or {limits.EXCEL_COLUMNS:,} columns."
            raise SirsheetError("too-large", message, "Split the file.", place)
        count.add(len(fields) if separator == " " else 1)
        if line != row:
            lines[row] = line
        for column, field in enumerate(fields, 1):
            if field := field.strip():
                values[column][row] = field[2:-1] if field.startswith('="') and field.endswith('"') else field
    return Sheet(PurePath(place).stem, dict(values), separator=separator, lines=lines)


def _records(text: str, separator: str, first_line: int, place: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the line that it starts on."""
    # A quote that is never closed swallows this last line, which gives it away.
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for fields in reader:
            if fields == ["\0"]:
                return
            if fields and fields[-1].endswith("\0"):
                break
            yield line, fields
            line = reader.line_num + first_line
    except csv.Error:
        pass
    message = "A quotation mark is opened and never closed, or a cell is far too long."
    raise SirsheetError("damaged", message, "Mend that line.", f"{place}, line {line}")


def _separator(text: str) -> str:
    """The separator that cuts most lines into the same number of cells."""
    sample = re.sub(r'"[^"]*"', "x", text[:200_000])
    lines = [line for line in sample.split("\n") if line.strip() and line[0] != "#"][:_SAMPLE_LINES]
    spaced = [line for line in lines if len(words := line.split()) > 1 and all(map(looks_numeric, words))]
    if "\t" not in sample and 2 * len(spaced) >= len(lines) > 0:
        return " "

    def regularity(separator: str) -> float:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return (counts.total() + max(counts.values(), default=0) / 4) / max(len(lines), 1)

    shares = {separator: regularity(separator) for separator in _SEPARATORS}
    best = max(shares.values())
    # With no separator on most lines, this is one column, and a comma in it is part of a name or number.
    return next(each for each in _SEPARATORS if shares[each] >= 0.75 * best) if best > 0.5 else "\t"
