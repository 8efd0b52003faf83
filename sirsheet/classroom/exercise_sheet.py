"""One exercise's sheet: instructions, the inputs, a table to fill or to check, and questions."""

import numpy as np

from sirsheet.base.numbers import typed
from sirsheet.classroom.composing import Composed
from sirsheet.classroom.layout import ANSWER_COLUMN, COPIES_ROW
from sirsheet.classroom.paper import FORMULAS, HAND, MISTAKE, TITLES, Quantity, Question, Table
from sirsheet.classroom.practice import Checker
from sirsheet.classroom.stepping import Rows, calculator_rows, decimals_of, rounded, tolerance
from sirsheet.steps.plan import STEP
from sirsheet.workbook import styles
from sirsheet.workbook.book import Sheet, strictly
from sirsheet.workbook.live import Live, address, on_sheet
from sirsheet.workbook.streaming import StreamedColumn, StreamedRows

ANSWER = "input"  # the style of an answer cell
_TEXT_COLUMNS = 10  # that instructions and questions take


def model_answer(question: Question) -> float | str:
    """As a student would type it."""
    return (
        question.answer
        if isinstance(question.answer, str)
        else rounded(question.answer, decimals_of(question.tolerance))
    )


class ExerciseSheet:
    """The paper counts rows and columns from 1, and `Sheet` from 0."""

    def __init__(self, sheet: Sheet, composed: Composed, exercise: str, *, filled: bool, practice: bool) -> None:
        self.sheet, self.exercise, self.filled = sheet, exercise, filled
        self.composed, self.paper, self.layout = composed, composed.paper, composed.paper.layout
        self.table = self.layout.tables.get(exercise)
        self.planted = composed.planted if exercise == MISTAKE else None
        self.decimals = self.paper.decimals
        if exercise not in (HAND, MISTAKE):  # show as many as any question asks for
            read = [decimals_of(each.tolerance) for each in self.paper.questions if each.reading]
            self.decimals = max(self.decimals, *read, 2)
        self.columns = max(_TEXT_COLUMNS, len(self.table.quantities), len(self.table.copies) + 2) if self.table else 10
        self.checker = Checker(sheet, self.columns, filled) if practice else None

    def draw(self, instructions: str) -> int:
        """Returns the first free row."""
        digits = len(f"{self.composed.plan.scenario.scale:,.0f}") + self.decimals + 3
        for column in range(self.columns):
            self.sheet.set_width(column, 9 if column < 2 else max(15, digits))
        worth = self.layout.points.get(self.exercise)
        title = f"{TITLES[self.exercise]} ({f'{typed(worth)} points' if worth else 'for your working; not marked'})"
        self.sheet.put(0, 0, title, "title")
        self.sheet.make_room(0, 28)
        self.sheet.put(1, 0, instructions, "text", span=_TEXT_COLUMNS, valign="top")
        self.sheet.make_room(1, 48 if self.exercise == FORMULAS else 34)
        if self.table:
            self._draw_copies(self.table)
            self._draw_headings(self.table)
            self._draw_table(self.table)
        questions = [each for each in self.paper.questions if each.exercise == self.exercise]
        if questions:
            self.sheet.put(questions[0].spot.row - 2, 0, "Your answers", "section", span=ANSWER_COLUMN + 2)
        for question in questions:
            self._draw_question(question)
        if self.exercise != FORMULAS:
            self.sheet.raw.fit_to_pages(-(-self.columns // 16), 1)
        return questions[-1].spot.row if questions else 0

    def _draw_copies(self, table: Table) -> None:
        self.sheet.put(COPIES_ROW - 1, 0, "Their inputs" if self.planted else "Your inputs", "note", span=2)
        for key, (row, column) in table.copies.items():
            symbol, name = self.layout.symbols[key], self.layout.inputs[key].name
            named = symbol != name and self.exercise not in (HAND, MISTAKE)
            self.sheet.put(row - 2, column - 1, f"{symbol}  ({name})" if named else symbol, "band", align="right")
            content = self.planted.inputs[key] if self.planted else Live(name, self.paper.inputs[key])
            self.sheet.put(row - 1, column - 1, content, "result")
        self.sheet.raw.set_row(COPIES_ROW, 8)

    def _draw_headings(self, table: Table) -> None:
        top = table.spot.row - 1
        for column, each in enumerate(table.quantities):
            rule = "" if each.kind == "given" else self.layout.in_words(each.rule)
            self.sheet.put(top - 2, column, each.symbol, "head")
            self.sheet.put(
                top - 1, column, "\n".join(filter(None, (each.label, rule and f"= {rule}"))), "head-unit", valign="top"
            )
        self.sheet.make_room(top - 2, 20)
        self.sheet.make_room(top - 1, 52)
        corners = f"{address(top, 0)}:{address(top + table.steps, len(table.quantities) - 1)}"
        self.sheet.book.name(table.spot.name, Live(on_sheet(self.sheet.name) + corners, 0.0))
        self.sheet.raw.ignore_errors({"formula_differs": "A1:XFD1048576", "formula_unlocked": "A1:XFD1048576"})
        if self.exercise == FORMULAS:
            self.sheet.raw.freeze_panes(top, 0)
            self.sheet.raw.repeat_rows(top - 2, top - 1)

    def _draw_table(self, table: Table) -> None:
        rows: Rows = self.planted.rows if self.planted else self.composed.variant.rows[self.exercise]
        shown = calculator_rows(table, self.paper.inputs, self.decimals) if self.exercise == HAND else rows
        # A key's long table is streamed from its third row on, which is several times quicker.
        streamed = self.exercise == FORMULAS and self.filled and not self.checker
        for quantity in table.quantities:
            self._draw_column(table, quantity, shown[:2] if streamed else shown)
        if streamed:
            columns = [
                StreamedColumn(column, self.layout.formula(table, key, 2), np.array([row[key] for row in rows[2:]]))
                for key, column in table.offsets.items()
            ]
            self.sheet.stream = StreamedRows(self.sheet.name, table.spot.row + 1, columns)
        if self.checker and not self.planted:
            drift = max(abs(row[key] - near[key]) for row, near in zip(rows, shown, strict=True) for key in row)
            allowed = (
                drift + tolerance(self.decimals) if self.exercise == HAND else self.composed.plan.scenario.scale / 1e9
            )
            self.checker.check_table(table, rows, allowed)

    def _draw_column(self, table: Table, quantity: Quantity, rows: Rows) -> None:
        given, asked = quantity.kind == "given", table.asked(quantity)
        number = styles.GENERAL if given else styles.fixed(self.decimals)
        fixed_style = "cell-muted" if quantity.key == STEP else "cell" if self.planted else "cell-bold"
        blank = self.sheet.book.format({**styles.BASE, **styles.STYLES[ANSWER], "num_format": number, "locked": False})
        for step, row in enumerate(rows):
            at, value = tuple(index - 1 for index in table.cell(step, quantity.key)), row[quantity.key]
            if self.exercise in (HAND, MISTAKE) and step >= asked.stop and not given:
                continue  # elsewhere the last row is open too, or filling down would be refused
            if self.planted or quantity.key == STEP:
                self.sheet.put(at[0], at[1], value, fixed_style, number)
            elif given or step < asked.start:
                formula = Live(self.layout.formula(table, quantity.key, step), value)
                self.sheet.put(at[0], at[1], formula, fixed_style, number)
            elif self.filled:
                answer = value if self.exercise == HAND else Live(self.layout.formula(table, quantity.key, step), value)
                self.sheet.put(at[0], at[1], answer, ANSWER, number, locked=False)
            else:
                self.sheet.raw.write_blank(*at, None, blank)

    def _draw_question(self, question: Question) -> None:
        row, column = question.spot.row - 1, question.spot.column - 1
        self.sheet.put(row, 0, question.text, "label", span=column)
        self.sheet.make_room(row, 32)
        answer = model_answer(question) if self.filled else None
        cell = self.sheet.put(row, column, answer, ANSWER, span=3, locked=False, align="center")
        self.sheet.book.name(question.spot.name, cell)
        if question.choices:
            rule = {"validate": "list", "source": list(question.choices), "error_message": "Choose from the list."}
            strictly(self.sheet.raw.data_validation, row, column, row, column, rule)
        if self.checker:
            self.checker.check_answer(question)
