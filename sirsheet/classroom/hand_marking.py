"""Marks the steps that were worked with a calculator, following the student's own numbers through."""

import math
from collections.abc import Sequence

from sirsheet.classroom.mistakes import Ledger, Mistake, Working
from sirsheet.classroom.paper import HAND, Numbers, Quantity
from sirsheet.classroom.returned import Placed, Returned, is_blank, number_in
from sirsheet.classroom.slips import likely_slips
from sirsheet.classroom.stepping import is_coarser, surroundings, tolerance, with_numbers, working_order, written
from sirsheet.expressions.evaluation import evaluate


def mark_by_hand(returned: Returned, placed: Placed, ledger: Ledger) -> float:
    """The share of its cells that earn their mark."""
    marker = _Marker(returned, placed, ledger)
    order = [each for each in working_order(placed.table) if each.kind != "given"]
    steps = range(placed.table.steps + 1)
    earned = [marker.earns(step, each) for step in steps for each in order if step in placed.table.asked(each)]
    return sum(earned) / len(earned)


class _Marker:
    """A student may go on from what they wrote or from what the calculator still holds, so three tables are kept."""

    def __init__(self, returned: Returned, placed: Placed, ledger: Ledger) -> None:
        self.returned, self.placed, self.ledger, self.paper = returned, placed, ledger, returned.paper
        self.truth = returned.truths[HAND]
        self.allowed = tolerance(self.paper.decimals)
        self.as_written = [
            {key: number_in(returned.calculation.value(placed.cell(step, key)), true) for key, true in row.items()}
            for step, row in enumerate(self.truth)
        ]
        self.unrounded = [dict(row) for row in self.truth]  # but with the student's slips
        self.from_state = [dict(row) for row in self.truth]  # the written state, and unrounded working

    def earns(self, step: int, quantity: Quantity) -> bool:
        key, tables = quantity.key, (self.as_written, self.unrounded, self.from_state)
        around = [surroundings(rows, step, self.paper.inputs) for rows in tables]
        following = [evaluate(quantity.rule, values) for values in around]
        found, true = self.as_written[step][key], self.truth[step][key]
        # Zeros follow from zeros without any work.
        right = any(abs(found - each) <= self.allowed for each in (true, *filter(None, following)))
        if math.isnan(found):
            self.as_written[step][key] = following[0]
        kept = self.as_written[step][key]
        self.unrounded[step][key] = following[1] if abs(kept - following[1]) <= self.allowed else kept
        self.from_state[step][key] = kept if quantity.kind == "state" else following[2]
        return right or self._enter(step, quantity, found, around)

    def _enter(self, step: int, quantity: Quantity, found: float, around: Sequence[Numbers]) -> bool:
        cell, layout = self.placed.cell(step, quantity.key), self.paper.layout
        if math.isnan(found):
            code = "unanswered" if is_blank(self.returned.calculation.value(cell)) else "not-a-number"
            cause, detail = code, ""
        else:
            code, cause, detail = self._diagnosis(step, quantity, found, around)
        value = written(evaluate(quantity.rule, around[0]), self.paper.decimals)
        numbers = with_numbers(quantity.rule, around[0])
        working = Working(quantity.symbol, step, layout.in_words(quantity.rule), numbers, value)
        mistake = Mistake(code, HAND, *self.returned.place(cell), self.returned.entry(cell), detail, working)
        return self.ledger.enter(cause, mistake)

    def _diagnosis(
        self, step: int, quantity: Quantity, found: float, around: Sequence[Numbers]
    ) -> tuple[str, str, str]:
        """Its code, cause and detail."""
        if abs(found - self.paper.exact[step].get(quantity.key, math.nan)) <= self.allowed:
            return "exact", "exact", ""
        if any(is_coarser(found, evaluate(quantity.rule, values), self.paper.decimals) for values in around):
            return "rounded", "rounded", ""
        for slip in likely_slips(self.paper.layout, self.placed.table, quantity) if found else ():
            if any(abs(found - evaluate(slip.tree, values)) <= self.allowed for values in around):
                return slip.code, slip.cause, slip.detail
        return "arithmetic", f"{quantity.key} at {step}", ""
