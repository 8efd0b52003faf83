"""A short table of someone else's numbers with one mistake in it, from which all later cells follow rightly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from sirsheet.classroom.paper import MISTAKE, Layout, Numbers, Quantity
from sirsheet.classroom.ranges import Lot
from sirsheet.classroom.slips import likely_slips
from sirsheet.classroom.stepping import Rows, calculator_rows, rounded, surroundings
from sirsheet.expressions.evaluation import evaluate

# What the student chooses from. A list in a cell takes 255 characters, and no commas.
CAUSES = {
    "dt-missing": "Δt was left out",
    "sign": "A sign is wrong",
    "n-missing": "It was not divided by N",
    "term-missing": "Another term or factor was left out",
    "wrong-quantity": "The wrong parameter or column was used",
    "wrong-row": "Numbers came from the wrong row",
}
_PLAIN_UNITS = 20  # of the last decimal: no rounding could explain a mistake of this size


@dataclass(frozen=True)
class Planted:
    inputs: Numbers
    decimals: int
    rows: Rows
    step: int
    key: str
    code: str
    right: float


def plant(layout: Layout, inputs: Numbers, decimals: int, lot: Lot, *, signed: bool) -> Planted | None:
    """None if no mistake with a single explanation stands out. Unless `signed`, no state turns negative."""
    table = layout.tables[MISTAKE]
    clean = calculator_rows(table, inputs, decimals)
    step = 1 + lot.for_("step").below(max(table.steps - 1, 1))
    options = [
        (code, quantity.key, wrong)
        for quantity in table.quantities
        if step in table.asked(quantity)
        for code, wrong in _telling_slips(layout, quantity, surroundings(clean, step, inputs), decimals)
    ]
    # The kind is drawn first, so that one with many forms is no likelier than the others.
    options.sort(key=lambda option: (lot.for_(option[0]).below(2**32), lot.for_(*option).below(2**32)))
    states = [each.key for each in table.quantities if each.kind == "state"]
    for code, key, wrong in options:
        rows = calculator_rows(table, inputs, decimals, {(step, key): wrong})
        if all(math.isfinite(value) for row in rows for value in row.values()) and (
            signed or all(row[state] >= 0 for row in rows for state in states)
        ):
            return Planted(inputs, decimals, rows, step, key, code, clean[step][key])
    return None


def _telling_slips(layout: Layout, quantity: Quantity, values: Numbers, decimals: int) -> Iterator[tuple[str, float]]:
    """Wrong results of a believable size that only one of the causes gives."""
    right, unit = values[quantity.key], 10.0**-decimals
    outcomes: dict[float, set[str]] = {}
    for slip in likely_slips(layout, layout.tables[MISTAKE], quantity, written_out=False):
        outcomes.setdefault(rounded(evaluate(slip.tree, values), decimals), set()).add(slip.code)
    for wrong, codes in outcomes.items():
        # Leaving out Δt or N is also leaving out a factor; the more exact name is the answer.
        named = codes - {"term-missing"} if codes & {"dt-missing", "n-missing"} else codes
        believable = abs(right) / 12 <= abs(wrong) <= abs(right) * 12
        if len(named) == 1 and named <= CAUSES.keys() and believable and abs(wrong - right) >= _PLAIN_UNITS * unit:
            yield min(named), wrong
