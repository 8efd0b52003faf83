"""The rows of a long table, written straight as sheet XML.

XlsxWriter writes the table's first row, from which the rest take their styles. Each column below it is
one shared formula, so a row costs little more than printing its numbers.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np
import orjson

from sirsheet.base.progress import tracked
from sirsheet.expressions.arithmetic import error_text
from sirsheet.workbook.live import Values, column_letters

_BATCH_CELLS = 40_000


@dataclass(frozen=True, eq=False)
class StreamedColumn:
    column: int
    formula: str | None  # as it stands in the first streamed row; None for stored values
    values: Values
    blank: bool = False  # styled cells with nothing in them, for someone to fill


@dataclass(frozen=True)
class StreamedRows:
    label: str
    top: int  # the first streamed row, from 0
    columns: Sequence[StreamedColumn]

    @property
    def count(self) -> int:
        return len(self.columns[0].values)


def sheet_xml(skeleton: str, rows: StreamedRows) -> Iterator[bytes]:
    """The sheet that XlsxWriter wrote, with the rows added below its last."""
    head, tail = skeleton.split("</sheetData>")
    last = rows.top + rows.count
    yield re.sub(r'(<dimension ref="[A-Z]+\d+:[A-Z]+)\d+', rf"\g<1>{last}", head, count=1).encode()
    cell_styles = dict(re.findall(rf'<c r="([A-Z]+){rows.top}" s="(\d+)"', head))
    letters = [column_letters(each.column) for each in rows.columns]
    styles = [cell_styles[letter] for letter in letters]
    firsts, repeats = [], []
    for index, (each, letter) in enumerate(zip(rows.columns, letters, strict=True)):
        opening = f'<f t="shared" ref="{letter}{rows.top + 1}:{letter}{last}" si="{index}">'
        firsts.append(f"{opening}{escape(each.formula)}</f>" if each.formula else "")
        repeats.append(f'<f t="shared" si="{index}"/>' if each.formula else "")
    yield _batch(rows, 0, 1, letters, styles, firsts)
    size = max(1, _BATCH_CELLS // len(letters))
    for start in tracked(range(1, rows.count, size), f"Writing {rows.label}"):
        yield _batch(rows, start, min(start + size, rows.count), letters, styles, repeats)
    yield f"</sheetData>{tail}".encode()


def _batch(
    rows: StreamedRows, start: int, end: int, letters: Sequence[str], styles: Sequence[str], formulas: Sequence[str]
) -> bytes:
    """Lay the rows out as one list, a strand of it for each piece of a row, and join it once."""
    count = end - start
    numbers = _printed(np.arange(rows.top + start + 1, rows.top + end + 1))
    strands: list[list[bytes]] = [[b'<row r="'] * count, numbers]
    closing = '">'
    for each, letter, style, formula in zip(rows.columns, letters, styles, formulas, strict=True):
        strands += [[f'{closing}<c r="{letter}'.encode()] * count, numbers]
        if each.blank:
            closing = f'" s="{style}"/>'
            continue
        values = each.values[start:end]
        if values.dtype != object and np.isfinite(values).all():
            strands += [[f'" s="{style}">{formula}<v>'.encode()] * count, _printed(values)]
        else:
            listed = values.tolist()
            cells = {value: _odd_cell(value, style, formula).encode() for value in set(listed)}
            strands.append([cells[value] for value in listed])
        closing = "</v></c>"
    strands.append([f"{closing}</row>".encode()] * count)
    pieces = [b""] * (len(strands) * count)
    for offset, strand in enumerate(strands):
        pieces[offset :: len(strands)] = strand
    return b"".join(pieces)


def _printed(numbers: Values) -> list[bytes]:
    """The shortest digits that read back as the same number, as `repr` gives them but ten times as fast."""
    return orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")


def _odd_cell(value: float | str, style: str, formula: str) -> str:
    if isinstance(value, str):
        return f'" s="{style}" t="str">{formula}<v>{value and escape(value)}'
    if value - value == 0:
        return f'" s="{style}">{formula}<v>{value!r}'
    return f'" s="{style}" t="e">{formula}<v>{error_text(value)}'
