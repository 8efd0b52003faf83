"""The audit of a whole file: find its tables, and give each a verdict."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from sirsheet.auditing.calculation import Calculation
from sirsheet.auditing.findings import FileAudit, TableAudit
from sirsheet.auditing.formula_table import audit_formulas
from sirsheet.auditing.grid import Grid
from sirsheet.auditing.layout import find_layouts
from sirsheet.auditing.leaves import Cell
from sirsheet.auditing.operations import Scalar
from sirsheet.auditing.strips import View
from sirsheet.auditing.study import Study
from sirsheet.auditing.value_blocks import find_blocks
from sirsheet.auditing.value_table import study_values
from sirsheet.auditing.verdicts import Dossier, conclude
from sirsheet.base.errors import SirsheetError
from sirsheet.base.progress import tracked
from sirsheet.inputs.cells import Book
from sirsheet.inputs.reading import read_book
from sirsheet.model.scenario import Scenario

_FEWEST_STEPS = 5  # of a table that follows no known model; a shorter one is more likely a side calculation


def audit_file(path: str | os.PathLike[str], scenario: Scenario | None = None) -> FileAudit:
    """Never raises for a bad file: the refusal is part of the result, so that other files can go on."""
    try:
        book = read_book(path)
        tables = audit_book(book, scenario)
    except SirsheetError as refusal:
        return FileAudit(os.fspath(path), refusal=refusal)
    if not tables:
        macros = " It has macros, which sirsheet never runs." * book.has_macros
        remedy = "A step table has a row (or column) for each time, worked out from the one before."
        return FileAudit(
            book.place, refusal=SirsheetError("no-table", f"No step table was found.{macros}", remedy, book.place)
        )
    return FileAudit(book.place, tables, notices=tuple(each for each in book.notices if each.code != "encoding"))


def audit_book(
    book: Book, scenario: Scenario | None = None, overrides: Mapping[Cell, Scalar] | None = None
) -> tuple[TableAudit, ...]:
    """Every step table of a workbook that has been read, in the order of its sheets.

    `scenario` states what the tables should have been. `overrides` put other values into input cells first.
    """
    with np.errstate(all="ignore"):
        layouts, views = find_layouts(Calculation(book, overrides))
        studies = [Study(Grid(layout), scenario) for layout in layouts]
        audits = [(study, audit_formulas(study, studies)) for study in tracked(studies, "Auditing tables")]
        tables = [audit for study, audit in audits if _is_a_table(study, audit)]
        tables += _value_tables(views, tables, scenario)
    order = {sheet.name: index for index, sheet in enumerate(book.sheets)}
    return tuple(sorted(tables, key=lambda table: (order[table.sheet], table.first)))


def _is_a_table(study: Study, audit: TableAudit) -> bool:
    roles = {study.grid.role(lane) for lane in study.compartments}
    return bool(audit.method) or {"S", "I"} <= roles or study.grid.steps >= _FEWEST_STEPS


def _value_tables(views: Sequence[View], found: Sequence[TableAudit], scenario: Scenario | None) -> list[TableAudit]:
    """Beside tables of formulas, typed numbers count only if they follow a model: the rest is observed data."""
    book = views[0].calculation.book
    taken = list(found)

    def is_taken(cell: Cell) -> bool:
        name = book.sheets[cell.sheet].name
        return any(t.sheet == name and all(t.first[i] <= cell[i + 1] <= t.last[i] for i in (0, 1)) for t in taken)

    unknown: list[Dossier] = []
    for dossier in _dossiers(views, is_taken, None if found else scenario):
        stepping = dossier.identity and not (found and dossier.identity.method.name == "rk4")
        if stepping or any(each.severity == "error" for each in dossier.findings):
            taken.append(conclude(dossier, scenario))
        elif not found and (dossier.time or {"S", "I"} <= {*dossier.columns.roles.values()}):
            unknown.append(dossier)
    for dossier in unknown:
        if not is_taken(dossier.corners[0]) and not is_taken(dossier.corners[1]):
            taken.append(conclude(dossier, scenario))
    return taken[len(found) :]


def _dossiers(views: Sequence[View], is_taken: Callable[[Cell], bool], scenario: Scenario | None) -> Iterator[Dossier]:
    for sheet in range(len(views[0].calculation.book.sheets)):
        for view in views:
            for block in find_blocks(view, sheet, is_taken):
                yield study_values(block, scenario)
