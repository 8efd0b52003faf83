"""Observed data, from a file or a built-in name, as numbers in order of time."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path, PurePath

import numpy as np

from sirsheet.analysis.fitting.observations import Observations
from sirsheet.base import limits
from sirsheet.base.errors import SirsheetError, quoted
from sirsheet.inputs.cells import Book
from sirsheet.inputs.numerals import looks_numeric
from sirsheet.inputs.observed_columns import find_columns, heading_of, plain_heading, unit_of
from sirsheet.inputs.observed_times import check_order, is_date, read_dates
from sirsheet.inputs.reading import book_from_bytes, read_book
from sirsheet.inputs.records import Records, records
from sirsheet.model.flows import POPULATION, Model
from sirsheet.steps.table import Floats

BUILT_IN_DATA = {"town": "The town of 250"}

_FOLDER = Path(__file__).parent / "data"
_TOTALS = ("total", "totals", "sum", "итого", "всего", "jumlah")
_SMALLEST, _LARGEST = 1e-30, 1e30  # squares and ratios of these still fit a float


def observed_book(source: str | os.PathLike[str]) -> Book:
    if isinstance(source, str) and (name := source.strip().lower()) in BUILT_IN_DATA:
        return book_from_bytes((_FOLDER / f"{name}.csv").read_bytes(), name)
    if re.fullmatch(r"\w+", name := os.fspath(source)) and not os.path.exists(name):  # noqa: PTH110 (never raises)
        remedy = f"Give the file's full name, or a built-in example: {', '.join(BUILT_IN_DATA)}."
        raise SirsheetError("unknown-name", f"There is no data file {quoted(name)}.", remedy)
    return read_book(source, formulas=False)


def read_observations(
    book: Book, model: Model, columns: Mapping[str, str] | None = None, dates: str | None = None
) -> Observations:
    """`columns` gives the heading for a compartment or for t; `dates` is the order of day, month and year."""
    order, table = check_order(dates), _table(book, [*model.names, *(columns or {}).values()])
    if len(table.rows) > limits.FIT_ROWS:
        message = f"The file has {len(table.rows):,} rows, and a fit takes up to {limits.FIT_ROWS:,}."
        raise SirsheetError("too-large", message, "Keep every second or tenth row.", table.place)
    time, observed = find_columns(table, model, columns or {})
    table = _without_remarks(table, time, list(observed.values()))
    times, moments = _times(table, time, order)
    values = {name: _amounts(table, column) for name, column in observed.items()}
    values = {name: column for name, column in values.items() if not np.isnan(column).all()}
    _check_usable(table, times, values)
    population = _population(table) if POPULATION not in model.names else None
    used = {time, *(observed[name] for name in values), *([table.column(POPULATION)] if population else [])}
    rows = np.argsort(times, kind="stable")
    return Observations(
        name=PurePath(book.place).name,
        title=BUILT_IN_DATA.get(book.place, PurePath(book.place).stem),
        times=times[rows],
        values=np.column_stack(list(values.values()))[rows],
        headings={name: heading_of(table, observed[name]) for name in values},
        time_unit="day" if moments else unit_of(table.header[time]),
        dates=tuple(sorted(moments)),
        population=population,
        unused=tuple(heading_of(table, index) for index in range(len(table.header)) if index not in used),
        notices=book.notices,
    )


def _table(book: Book, headings: Sequence[str]) -> Records:
    """The first table, unless it lacks all of these headings and another row or sheet has one."""
    wanted = set(map(plain_heading, headings))

    def is_header(texts: Sequence[str]) -> bool:
        return (
            len(texts) > 1 and not any(map(looks_numeric, texts)) and not wanted.isdisjoint(map(plain_heading, texts))
        )

    first = records(book)
    if is_header(first.header):
        return first
    return named if any((named := records(book, is_header)).header) else first


def _without_remarks(table: Records, time: int, observed: list[int]) -> Records:
    """A row with neither a time nor a figure is a remark, such as the data's source; a row of totals is one too."""
    kept = [
        record
        for record in table.rows
        if is_date(record.cells[time]) or any(looks_numeric(record.texts[column]) for column in (time, *observed))
    ]
    return replace(table, rows=tuple(row for row in kept if plain_heading(row.texts[time]) not in _TOTALS))


def _times(table: Records, column: int, order: str | None) -> tuple[Floats, list[datetime]]:
    """Dates become days since the earliest."""
    for record in table.rows:
        text = record.texts[column]
        if not (looks_numeric(text) or is_date(record.cells[column])):
            message = (
                f"The time {quoted(text)} is neither a number nor a full date." if text else "The time is missing."
            )
            remedy = "Write it like 16 or 2024-03-31, or delete the row."
            raise SirsheetError("bad-time", message, remedy, table.place_of(record))
    if any(is_date(record.cells[column]) for record in table.rows):
        moments = read_dates(table, column, order)
        first = min(moments)
        return np.array([(moment - first) / timedelta(days=1) for moment in moments]), moments
    return np.array(table.numbers(column), dtype=float), []


def _amounts(table: Records, column: int) -> Floats:
    """Under a heading such as "I (%)", 6 means 6%. A spreadsheet's own percent cells already hold 0.06."""
    for record in table.rows:
        if is_date(record.cells[column]):
            message = f"Column {quoted(heading_of(table, column))} holds a date, {quoted(record.texts[column])}."
            remedy = "A spreadsheet may have turned a number such as 1.5 into it: type the number again."
            raise SirsheetError("not-a-number", message, remedy, table.place_of(record))
    values: Floats = np.array(table.numbers(column), dtype=float)
    marked = any("%" in record.texts[column] for record in table.rows)
    if "%" in table.header[column] and not marked and (table.separator or (values > 1).any()):
        return values / 100
    return values


def _population(table: Records) -> float | None:
    """From a column N that holds one number throughout."""
    if table.header.count(POPULATION) != 1:
        return None
    column = table.header.index(POPULATION)
    if not all(looks_numeric(text) for record in table.rows if (text := record.texts[column])):
        return None
    sizes = {size for size in table.numbers(column) if size is not None}
    return size if len(sizes) == 1 and _SMALLEST < (size := sizes.pop()) < _LARGEST else None


def _check_usable(table: Records, times: Floats, values: Mapping[str, Floats]) -> None:
    if not values or len(set(times.tolist())) < 2:
        message = "A fit needs observations at two or more times."
        raise SirsheetError("too-few-rows", message, "Check that it is the right file.", table.place)
    largest = max(float(np.nanmax(np.abs(column))) for column in values.values())
    for what, size in (("observation", largest), ("time", float(np.abs(times).max()))):
        if not _SMALLEST < size < _LARGEST:
            remedy = "Check that it is the right column." if size == 0 else "Check it, or use another unit."
            raise SirsheetError("out-of-range", f"The largest {what} is {size:g}.", remedy, table.place)
