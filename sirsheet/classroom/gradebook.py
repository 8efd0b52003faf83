"""The gradebook: a workbook in which a mark can be adjusted, and a CSV file for a course site."""

import csv
import hashlib
import io
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sirsheet.base.errors import SirsheetError
from sirsheet.base.numbers import typed
from sirsheet.classroom.marking import MarkedClass
from sirsheet.classroom.paper import TITLES
from sirsheet.inputs.reading import read_book
from sirsheet.workbook.blocks import heading_row
from sirsheet.workbook.book import Book, Sheet
from sirsheet.workbook.live import ROUND, added
from sirsheet.workbook.styles import NEGATIVE

# A CSV file cannot carry a seal, so the workbook beside it holds its digest.
_CSV_PROPERTY = "sirsheet csv"
_FORMULA_STARTS = ("=", "+", "-", "@")


def grade_columns(marked: MarkedClass) -> dict[str, Sequence[str | float | None]]:
    students = marked.students
    return {
        "id": [each.member.student.id for each in students],
        "name": [each.member.student.name for each in students],
        "email": [each.member.student.email for each in students],
        "score": [each.score for each in students],
        "out_of": [each.out_of for each in students],
        **{key: [each.scores.get(key) for each in students] for key in marked.exercises},
        "status": [each.status for each in students],
        "file": [each.file for each in students],
    }


def gradebook_csv(marked: MarkedClass) -> bytes:
    """With a byte-order mark, without which Excel takes UTF-8 for a code page."""

    def field(value: str | float | None) -> str:
        if isinstance(value, str):
            return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
        return "" if value is None else typed(value)

    columns, text = grade_columns(marked), io.StringIO()
    csv.writer(text).writerows([columns, *(map(field, row) for row in zip(*columns.values(), strict=True))])
    return text.getvalue().encode("utf-8-sig", "replace")


def is_untouched_csv(path: Path, workbook: Path) -> bool:
    with suppress(SirsheetError, OSError):
        return read_book(workbook).properties.get(_CSV_PROPERTY) == hashlib.sha256(path.read_bytes()).hexdigest()
    return False


def gradebook(marked: MarkedClass, csv_content: bytes) -> Book:
    book = Book(f"Marks: {marked.title}")
    book.set_property(_CSV_PROPERTY, hashlib.sha256(csv_content).hexdigest())
    _draw_marks(book.sheet("Marks", (22, 28, 9, 9, *[13] * len(marked.exercises), 11, 24, 36)), marked)
    problems = [(each.kind, each.student, each.file, each.message) for each in marked.problems]
    sheet = book.sheet("To look at", (15, 22, 36, 70))
    _draw_list(sheet, "Files and students that need a look.", ("Problem", "Id", "File", "What happened"), problems)
    common = [(each.title, each.where, len(each.students), ", ".join(each.students)) for each in marked.common]
    sheet = book.sheet("Common mistakes", (48, 18, 10, 66))
    _draw_list(sheet, "The commonest first.", ("Mistake", "Exercise", "Students", "Who"), common)
    return book


def _draw_marks(sheet: Sheet, marked: MarkedClass) -> None:
    sheet.heading(f"Marks: {marked.title}", "To change a score, type the points to add under Adjust.", column=0)
    heading_row(sheet, 2, 0, ("Id", "Name", "Score", "Out of", *(TITLES[key] for key in marked.exercises), "Adjust"), 2)
    adjust = 4 + len(marked.exercises)
    for column, heading in enumerate(("Status", "File"), adjust + 1):
        sheet.put(2, column, heading, "head-left", indent=1)
    for row, each in enumerate(marked.students, 3):
        sheet.put(row, 0, each.member.student.id, align="left")
        sheet.put(row, 1, each.member.student.name, align="left")
        parts = [sheet.put(row, n, each.scores.get(key), "stored", "0.00") for n, key in enumerate(marked.exercises, 4)]
        parts.append(sheet.put(row, adjust, None, "input"))
        sheet.accept(row, adjust, -each.out_of, each.out_of)
        sheet.put(row, 2, ROUND(added(*parts), 2), "cell-bold", "0.00")
        sheet.put(row, 3, each.out_of, "cell-muted")
        sheet.put(row, adjust + 1, each.status, align="left", indent=1, **(NEGATIVE if each.problems else {}))
        sheet.put(row, adjust + 2, each.file, "cell-muted", align="left", indent=1)
    sheet.raw.freeze_panes(3, 2)
    sheet.raw.repeat_rows(2)
    sheet.raw.ignore_errors({"number_stored_as_text": "A1:B1048576"})


def _draw_list(sheet: Sheet, note: str, headings: Sequence[str], rows: Sequence[Sequence[str | int]]) -> None:
    sheet.heading(sheet.name, note if rows else "There are none.", column=0)
    heading_row(sheet, 2, 0, headings, left=len(headings))
    for row, cells in enumerate(rows, 3):
        for column, content in enumerate(cells):
            sheet.put(row, column, content, "label", align="left")
    sheet.raw.freeze_panes(3, 0)
    sheet.raw.ignore_errors({"number_stored_as_text": "A1:D1048576"})
