"""The time column of observed data: plain numbers, or dates in the forms that people type."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from sirsheet.base.errors import SirsheetError, quoted, spelling_hint
from sirsheet.inputs.cells import Date, Value, as_text
from sirsheet.inputs.numerals import looks_numeric
from sirsheet.inputs.records import Record, Records

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_MONTH_NAMES = (
    "jan feb mar apr may jun jul aug sep oct nov dec",
    "янв фев мар апр ма[йя] июн июл авг сен окт ноя дек",
    "jan feb mar apr mei jun jul agu sep okt nov des",
)
_CLOCK = re.compile(r"[ T,]+(\d{1,2}):(\d\d)(?::(\d\d))? ?([ap]m)?$", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")


def check_order(order: str | None) -> str | None:
    if order is not None and order.strip().lower() not in ORDERS:
        message = f"{quoted(order)} is no order of day, month and year."
        raise SirsheetError("unknown-name", message, spelling_hint(order, ORDERS), "--dates")
    return order and order.strip().lower()


def is_date(cell: Value | None) -> bool:
    return bool(_readings(cell))


def read_dates(table: Records, column: int, order: str | None) -> list[datetime]:
    """Every row's date, all read in one order. Refuses if two orders both make sense and differ."""
    readings = [_row_readings(table, record, column) for record in table.rows]
    possible = [order] if order else list(ORDERS)
    if not order and any(set(each) & {"dmy", "mdy"} and len(set(each.values())) > 1 for each in readings):
        possible.remove("ymd")  # 01/02/03 starts with its year only if the user says so
        _refuse_half_converted(table, column)
    for record, each in zip(table.rows, readings, strict=True):
        if not (left := [name for name in possible if name in each]):
            like = f"with the {ORDERS[order]}" if order else "in the same order as the dates above it"
            message = f"{quoted(record.texts[column])} cannot be read {like}."
            raise SirsheetError("bad-date", message, "Write it like 2024-03-31.", table.place_of(record))
        possible = left
    for record, each in zip(table.rows, readings, strict=True):
        if len({each[name] for name in possible}) > 1:
            first, second = (f"{each[name].day} {each[name]:%B %Y}" for name in possible[:2])
            message = f"The date {quoted(record.texts[column])} may be {first} or {second}, and no other settles it."
            remedy = "Add --dates dmy (day first) or --dates mdy (month first)."
            raise SirsheetError("ambiguous-date", message, remedy, table.place_of(record))
    return [each[possible[0]] for each in readings]


def _refuse_half_converted(table: Records, column: int) -> None:
    """A spreadsheet that expects the other order turns 01/02 into a wrong date, and leaves 13/02 as text."""
    if any(isinstance(record.cells[column], Date) for record in table.rows):
        record = next(record for record in table.rows if not isinstance(record.cells[column], Date))
        message = f"{quoted(record.texts[column])} is text among real dates, whose days and months may be swapped."
        remedy = "Check the column in the spreadsheet; if it is right, add --dates dmy or --dates mdy."
        raise SirsheetError("ambiguous-date", message, remedy, table.place_of(record))


def _row_readings(table: Records, record: Record, column: int) -> dict[str, datetime]:
    if readings := _readings(record.cells[column]):
        return readings
    message = f"{quoted(record.texts[column])} is not a date with a day, a month and a year, as others here are."
    raise SirsheetError("bad-date", message, "Write it like 2024-03-31, or delete the row.", table.place_of(record))


def _readings(cell: Value | None) -> dict[str, datetime]:
    """What the cell means in each order that can read it."""
    if isinstance(cell, Date):
        return dict.fromkeys(ORDERS, cell.moment)
    text = _WEEKDAY.sub("", as_text(cell))
    if not isinstance(cell, str) or looks_numeric(text):
        return {}
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
        return dict.fromkeys(ORDERS, moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment)
    text, clock = _without_clock(text)
    readings = {}
    for order, (year, month, day) in _parts(text).items():
        with suppress(ValueError):
            century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
            if len(year) in (2, 4):
                readings[order] = datetime(century + int(year), int(month), int(day), *clock)
    return readings


def _without_clock(text: str) -> tuple[str, tuple[int, int, int]]:
    if not (found := _CLOCK.search(text)):
        return text, (0, 0, 0)
    hour = int(found[1]) if not found[4] else int(found[1]) % 12 + 12 * (found[4].lower() == "pm")
    return text[: found.start()], (hour, int(found[2]), int(found[3] or 0))


def _parts(text: str) -> dict[str, tuple[str, str, str]]:
    """The year, month and day under each order."""
    if figures := _FIGURES.fullmatch(text):
        a, mark, b, c = figures.groups()
        if len(a) == 4:
            return dict.fromkeys(ORDERS, (a, b, c))
        # Those who write dates with points put the day first.
        return {"dmy": (c, b, a), "ymd": (a, b, c)} | ({} if mark == "." and int(b) <= 12 else {"mdy": (c, a, b)})
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_]{3,}", text.casefold())
    month = words and _month(words[0])
    if not month or len(numbers) != 2 or max(map(len, numbers)) > 4:
        return {}
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return dict.fromkeys(ORDERS, (year, str(month), day))


def _month(word: str) -> int | None:
    numbered = (pair for names in _MONTH_NAMES for pair in enumerate(names.split(), 1))
    return next((number for number, start in numbered if re.match(start, word)), None)
