"""For S, I and R as plain values that fit no model: whether a wrong rule was followed all the way down."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from sirsheet.auditing.expectation import Columns
from sirsheet.auditing.findings import Finding
from sirsheet.base.numbers import readable
from sirsheet.steps.table import Floats

_REMEDY = "Work the column out again, with each flow taken from one compartment and added to the next."


def wrong_rule(columns: Columns) -> Finding | None:
    lanes = {role: lane for lane, role in columns.roles.items() if role}
    if sorted(filter(None, columns.roles.values())) != ["I", "R", "S"]:
        return None
    S, I, R = (columns.values[lanes[name]] for name in "SIR")
    slack = 1.5 * np.sum([columns.units[lane] for lane in lanes.values()], axis=0)[1:] + 1e-9 * (S[0] + I[0])
    infections = {"": S[:-1] * I[:-1], "S": S[1:] * I[:-1]}
    recoveries = {"": I[:-1], "I": I[1:]}
    lost = _exact({"": infections[""]}, {"": 0 * slack}, -np.diff(S), slack)
    infected = _exact(infections, {"": I[:-1], "R": R[:-1]}, np.diff(I), slack)
    gained = _exact(recoveries, {"": 0 * slack}, np.diff(R), slack)
    if not (lost and infected and gained):
        return None
    rows = range(1, len(S))

    def differs(first: float, second: float, amounts: Floats) -> bool:
        return bool(np.any(np.abs(first - second) * np.abs(amounts) > 3 * slack))

    rules = [
        (infected[0] == "S", "new-value", "I", "was worked from the new S of its own row"),
        (gained[0] == "I", "new-value", "R", "was worked from the new I of its own row"),
        (infected[1] == "R", "wrong-compartment", "I", "loses a share of R, not of I"),
        (
            infected[3] > 0 and differs(infected[3], 0, I[:-1]),
            "wrong-sign",
            "I",
            "gains the recoveries instead of losing them",
        ),
        (
            differs(lost[2], infected[2], infections[""]),
            "lost-flow",
            "I",
            f"gains {_ratio(infected[2], lost[2])} times what S loses",
        ),
        (
            differs(-infected[3], gained[2], I[:-1]),
            "lost-flow",
            "R",
            f"gains {_ratio(gained[2], -infected[3])} times what I loses",
        ),
    ]
    for applies, code, name, text in rules:
        if applies:
            cells = columns.cells(lanes[name], rows)
            return Finding(code, "error", (cells,), f"In every step, {name} in {cells} {text}.", _REMEDY)
    return None


def _ratio(first: float, second: float) -> str:
    return readable(first / second if second else np.inf, 4)


def _exact(
    firsts: Mapping[str, Floats], seconds: Mapping[str, Floats], change: Floats, slack: Floats
) -> tuple[str, str, float, float] | None:
    """The first two terms, with their coefficients, whose sum is `change` in every step to within rounding."""
    for first, second in product(firsts, seconds):
        terms = np.column_stack([firsts[first], seconds[second]])
        if np.isfinite(terms).all() and np.isfinite(change).all() and np.sum(np.abs(change) > 10 * slack) > 4:
            rates = np.linalg.lstsq(terms, change, rcond=None)[0]
            if np.all(np.abs(terms @ rates - change) <= slack):
                return first, second, float(rates[0]), float(rates[1])
    return None
