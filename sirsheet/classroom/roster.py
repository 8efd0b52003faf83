"""A class list, as a school's system exports it or a teacher types it."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from sirsheet.base import limits
from sirsheet.base.errors import Notice, SirsheetError, quoted
from sirsheet.base.numbers import counted
from sirsheet.inputs.reading import read_book
from sirsheet.inputs.records import Record, Records, records

# Headings without case, spaces or punctuation, the most telling first. "No." only counts rows, and is no id.
_HEADINGS = {
    "id": "id studentid idnumber studentnumber studentno sisuserid userid orgdefinedid candidatenumber rollno "
    "rollnumber matriculationnumber matrikelnummer matrícula matricule nim nisn nis npm идентификатор "
    "индивидуальныйномер номерзачетки номерзачётки зачетка код 学号 学籍番号 학번 username login sisloginid логин",
    "email": "email emailaddress mail studentemail emailadresse courriel correo correoelectrónico surel почта "
    "электроннаяпочта адресэлектроннойпочты 邮箱",
    "name": "name names fullname studentname student students pupil learner displayname nama namalengkap namasiswa "
    "namamahasiswa nombre nome nom фио студент ученик фамилияимя фамилияимяотчество 姓名 氏名 名前 "
    "이름 الاسم नाम όνομα",
    "given": "firstname givenname forename first vorname prénom имя namadepan",
    "family": "lastname surname familyname last nachname apellido apellidos sobrenome фамилия namabelakang",
}
_KNOWN = {heading for headings in _HEADINGS.values() for heading in headings.split()}
_NOT_STUDENTS = ("points possible",)  # a second header row, in exports from Canvas
_REMARK = re.compile(r"# |```")
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")


@dataclass(frozen=True)
class Student:
    id: str
    name: str = ""
    email: str = ""

    @property
    def key(self) -> str:
        """What makes two ids the same student."""
        return self.id.casefold()

    @property
    def label(self) -> str:
        return f"{self.name} ({self.id})" if self.name not in ("", self.id) else self.id


@dataclass(frozen=True)
class Roster:
    students: tuple[Student, ...]
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Columns:
    ids: Sequence[int]
    emails: Sequence[int]
    names: Sequence[int]


def read_roster(path: str | os.PathLike[str]) -> Roster:
    book = read_book(path, formulas=False)
    table = records(book, lambda texts: any(_plain(text) in _KNOWN for text in texts))
    if len(table.rows) > limits.ROSTER_STUDENTS:
        message = f"The roster has {len(table.rows):,} rows; a class set takes {limits.ROSTER_STUDENTS:,} students."
        raise SirsheetError("too-large", message, "Split it into several classes.", table.place)
    table = replace(table, rows=tuple(row for row in table.rows if not _REMARK.match("".join(row.texts))))
    notices = list(book.notices)
    if not any(table.header):
        if title := _title(table):
            notices.append(Notice("title", f"{quoted(' '.join(title[0].texts))} is taken for a title, not a student."))
        table = _without_unknown_header(replace(table, rows=table.rows[len(title) :]))
    columns = _by_heading(table) if any(table.header) else _by_content(table)
    listed = [(row, student) for row in table.rows if (student := _student(table, row, columns))]
    if not listed:
        raise SirsheetError("no-rows", "The roster lists no students.", "Check that it is the right file.", table.place)
    _refuse_repeats(table, listed)
    return Roster(tuple(student for _, student in listed), (*notices, *_gap_notices(table, listed, columns)))


def _plain(heading: str) -> str:
    return re.sub(r"[\s_.,:*#/()-]", "", unicodedata.normalize("NFC", heading).casefold())


def _filled(table: Records, column: int) -> list[str]:
    return [text for row in table.rows if (text := row.texts[column])]


def _by_heading(table: Records) -> _Columns:
    def headed(kind: str) -> list[int]:
        plain = list(map(_plain, table.header))
        found = [plain.index(each) for each in _HEADINGS[kind].split() if each in plain]
        return [column for column in found if _filled(table, column)][:1]

    whole, given, family = headed("name"), headed("given"), headed("family")
    # Beside a given name alone, "Name" or "Nom" is the family name, and the other way round.
    names = [*(given or whole), *(family or whole)] if given or family else whole
    guessed = _by_content(table)
    ids, emails = headed("id"), headed("email") or guessed.emails
    if not (ids or emails):
        ids = [column for column in guessed.ids if re.search(r"(?i)\bid\b", table.header[column])]
    return _Columns(ids, emails, list(dict.fromkeys(names)))


def _by_content(table: Records) -> _Columns:
    """E-mail addresses by their @, ids by their digits, and names as whatever has none."""
    columns = {column: texts for column in range(len(table.header)) if (texts := _filled(table, column))}
    emails = [column for column, texts in columns.items() if all(map(_EMAIL.fullmatch, texts))]
    others = {column: texts for column, texts in columns.items() if column not in emails}
    coded = [column for column, texts in others.items() if all(re.fullmatch(r"\S*\d\S*", text) for text in texts)]
    names = [column for column in others if column not in coded]
    # Neither a running number nor a group that many share is an id.
    ids = [c for c in coded if not (names and _counts_rows(others[c])) and 2 * len(set(others[c])) > len(others[c])]
    return _Columns(ids[:1], emails[:1], names if ids or emails or names else coded)


def _counts_rows(texts: Sequence[str]) -> bool:
    return [text.rstrip(".)") for text in texts] == [str(count) for count in range(1, len(texts) + 1)]


def _title(table: Records) -> Sequence[Record]:
    """The one or two lines above a list's only empty line."""
    gaps = [count for count, (above, row) in enumerate(pairwise(table.rows), 1) if row.line > above.line + 1]
    return table.rows[: gaps[0]] if gaps in ([1], [2]) and len(table.rows) > 2 * gaps[0] else ()


def _without_unknown_header(table: Records) -> Records:
    """A first row of words above a column of ids or addresses is a header, in whatever language."""
    rest = replace(table, rows=table.rows[1:])
    below = _by_content(rest)
    coded = [*below.ids, *below.emails]
    return rest if coded and not any(re.search(r"[\d@]", table.rows[0].texts[column]) for column in coded) else table


def _student(table: Records, row: Record, columns: _Columns) -> Student | None:
    def read(indices: Sequence[int]) -> str:
        return unicodedata.normalize("NFC", " ".join(filter(None, (row.texts[index] for index in indices))))

    name, email = read(columns.names), read(columns.emails)
    student = Student(read(columns.ids) or email or name, name, email)
    if max(len(student.id), len(name), len(email)) > limits.NAME_LENGTH:
        message = f"{quoted(student.label)} is longer than {limits.NAME_LENGTH} characters."
        raise SirsheetError("too-large", message, "Put one student on each line.", table.place_of(row))
    return student if student.id and name.casefold() not in _NOT_STUDENTS else None


def _refuse_repeats(table: Records, listed: Sequence[tuple[Record, Student]]) -> None:
    lines: dict[str, list[int]] = defaultdict(list)
    for row, student in listed:
        lines[student.key].append(row.line)
    ids = {student.key: student.id for _, student in reversed(listed)}
    unit = "lines" if table.separator else "rows"
    repeats = [f"{quoted(ids[key])} on {unit} {_listing(at)}" for key, at in lines.items() if len(at) > 1]
    if repeats:
        message = f"An id is repeated: {'; '.join(repeats[:10])}{'; …' if len(repeats) > 10 else '.'}"
        remedy = "Remove the extra line, or give each student an id of their own in a column headed id."
        raise SirsheetError("repeated-id", message, remedy, table.place)


def _listing(lines: Sequence[int]) -> str:
    shown = list(map(str, lines[:10]))
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else shown[0]


def _gap_notices(table: Records, listed: Sequence[tuple[Record, Student]], columns: _Columns) -> list[Notice]:
    gaps = [row.line for column in [*columns.ids, *columns.emails][:1] for row, _ in listed if not row.texts[column]]
    if not gaps:
        return []
    where = f"{'line' if table.separator else 'row'} {_listing(gaps)}"
    message = f"The roster has no id for {counted(len(gaps), 'student')} ({where}): the e-mail or name stands for it."
    return [Notice("no-id", message)]
