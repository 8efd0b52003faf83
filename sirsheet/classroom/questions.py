"""The questions of one paper, each with its answer, its tolerance and the wrong answers that can be explained."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from sirsheet.analysis.summary import analytic_peak_tree
from sirsheet.base.numbers import readable, typed
from sirsheet.classroom.layout import answer_spot
from sirsheet.classroom.paper import (
    FORMULAS,
    HALVING,
    MISTAKE,
    QUESTIONS,
    READING,
    Layout,
    Numbers,
    Question,
    Reading,
)
from sirsheet.classroom.planting import CAUSES, Planted
from sirsheet.classroom.stepping import (
    Rows,
    nearest_choice,
    read_off,
    rounded,
    surroundings,
    tolerance,
    with_numbers,
    written,
)
from sirsheet.expressions.evaluation import evaluate
from sirsheet.expressions.printing import in_words
from sirsheet.expressions.tree import Call, Expr, Name, Number, names_in
from sirsheet.inputs.addresses import address
from sirsheet.model.scenario import TIME, Scenario
from sirsheet.steps.worked import calculator_text

# What halving Δt does to the error, by the ratio of the errors.
_EFFECTS = {
    "It about doubles": 0.5,
    "It stays about the same": 1.0,
    "It falls to about a half": 2.0,
    "It falls to about a quarter": 4.0,
    "It falls to about an eighth": 8.0,
    "It falls to about a sixteenth": 16.0,
}
_MOST_DIGITS = 14  # that a spreadsheet can be trusted with after some steps


@dataclass(frozen=True)
class Variant:
    """One student's scenario, worked out."""

    scenario: Scenario
    layout: Layout
    inputs: Numbers
    rows: Mapping[str, Rows]  # by exercise
    exact: Rows  # the true solution's state at each step


def to_places(decimals: int) -> str:
    return f"to {decimals} decimal{'s' * (decimals > 1)}" if decimals else "to the nearest whole number"


def _asked(
    variant: Variant, exercise: str, index: int, key: str, text: str, answer: float | str, working: str
) -> Question:
    return Question(key, exercise, text, answer_spot(variant.layout, exercise, key, index), answer, working)


def outbreak_questions(variant: Variant, peaks: bool) -> Iterator[Question]:
    """R0 if the model has one, the peak or else a level that is passed, and the final size."""
    askers = [_r0] * (variant.scenario.r0 is not None) + ([_peak, _peak_time] if peaks else [_passing]) + [_final]
    return (ask(variant, index) for index, ask in enumerate(askers))


def _r0(variant: Variant, index: int) -> Question:
    scenario = variant.scenario
    tree, value = scenario.model.r0 or Number(0.0), scenario.r0 or 0.0
    hint = f" In this model R0 = {in_words(tree)}." if len(names_in(tree)) > 2 else ""
    when = ", before any change" if scenario.changes else ""
    numbers = in_words(tree, lambda node: calculator_text({**scenario.constants, **scenario.start}[node.name]))
    text = f"What is the basic reproduction number R0{when}, {to_places(2)}?{hint}"
    asked = _asked(
        variant, QUESTIONS, index, "r0", text, value, f"R0 = {in_words(tree)} = {numbers} = {written(value, 2)}."
    )
    return replace(asked, tolerance=tolerance(2), traps={"inverted": 1 / value} if value else None)


def _amount_decimals(scenario: Scenario, value: float, exact: float) -> int:
    """Few decimals, but enough to tell Euler's answer from the exact one."""
    least = max(0, 3 - math.floor(math.log10(abs(value) or scenario.scale)))
    telling = (each for each in range(least, least + 5) if abs(value - exact) > 3 * 10.0**-each)
    return min(next(telling, least) if scenario.method.order == 1 else least, 9)


def _peak(variant: Variant, index: int) -> Question:
    scenario, watch = variant.scenario, variant.scenario.model.watch
    reading = Reading(FORMULAS, watch, "peak")
    value = read_off(reading, variant.rows[FORMULAS])
    exact = scenario.at_start(analytic_peak_tree(scenario)) or read_off(reading, variant.exact)
    decimals = _amount_decimals(scenario, value, exact)
    text = f"The peak: what is the largest {watch} in your table, {to_places(decimals)}?"
    asked = _asked(
        variant, QUESTIONS, index, "peak", text, value, f"The largest {watch} is {written(value, decimals)}."
    )
    return replace(asked, tolerance=tolerance(decimals), rule=Name(READING), reading=reading, traps={"exact": exact})


def _time(variant: Variant, index: int, key: str, text: str, reading: Reading) -> Question:
    dt, value = float(variant.scenario.dt), read_off(reading, variant.rows[FORMULAS])
    working = f"That is in the row of step {readable(value / dt)}, where t = {readable(value)}."
    asked = _asked(variant, QUESTIONS, index, key, text, value, working)
    return replace(asked, tolerance=dt / 4, rule=Name(READING), reading=reading, traps={"step-for-time": value / dt})


def _peak_time(variant: Variant, index: int) -> Question:
    reading = Reading(FORMULAS, variant.scenario.model.watch, "time of peak")
    return _time(variant, index, "peak_time", "At what time t does your table reach that peak?", reading)


def _passing(variant: Variant, index: int) -> Question:
    watch, rows = variant.scenario.model.watch, variant.rows[FORMULAS]
    first, last = rows[0][watch], rows[-1][watch]
    level = rounded((first + last) / 2, 1 - math.floor(math.log10(abs(last - first) or 1)))
    text = f"At what time t is {watch} first {'above' if level > first else 'below'} {typed(level)} in your table?"
    return _time(variant, index, "passing_time", text, Reading(FORMULAS, watch, "time of passing", level))


def _final(variant: Variant, index: int) -> Question:
    scenario, model, rows = variant.scenario, variant.scenario.model, variant.rows[FORMULAS]
    touching = [n for n, flow in enumerate(model.flows) if "S" in (flow.source, flow.target)]
    rule: Expr = Name(READING)
    if touching and tuple(touching) == model.infections and not scenario.transfers:
        key, at_risk = "S", sum(scenario.start[name] for name in ("S", *model.infected))
        text = (
            "The final size: how many have ever been infected by the last row of your table, the first cases included"
        )
        working = (
            f"All who have left S, and the first cases: {calculator_text(at_risk)} − {calculator_text(rows[-1][key])} ="
        )
        rule, traps = Number(at_risk) - rule, {"not-final-size": rows[-1][key]}
    else:
        key, traps = "R" if "R" in model.names else model.watch, {}
        text, working = f"The final size: what is {key} in the last row of your table", f"In the last row, {key} is"
    value, exact = (evaluate(rule, {READING: each[-1][key]}) for each in (rows, variant.exact))
    decimals = _amount_decimals(scenario, value, exact)
    text, working = f"{text}, {to_places(decimals)}?", f"{working} {written(value, decimals)}."
    asked = _asked(variant, QUESTIONS, index, "final_size", text, value, working)
    reading = Reading(FORMULAS, key, "row", len(rows) - 1)
    return replace(asked, tolerance=tolerance(decimals), rule=rule, reading=reading, traps={"exact": exact, **traps})


def halving_questions(variant: Variant) -> list[Question]:
    """No questions if the errors are too small for a spreadsheet to show."""
    watch, step = variant.scenario.model.watch, variant.layout.tables[HALVING].steps // 2
    readings = {"error": Reading(FORMULAS, watch, "row", step), "half_error": Reading(HALVING, watch, "row", 2 * step)}
    values = {key: read_off(reading, variant.rows[reading.table]) for key, reading in readings.items()}
    true, time = variant.exact[step][watch], readable(variant.exact[step][TIME])
    least = min(abs(value - true) for value in values.values())
    if not least > abs(true) * 10.0 ** (3 - _MOST_DIGITS):
        return []
    decimals = max(2, 2 - math.floor(math.log10(least)))
    shown, true = written(true, decimals), rounded(true, decimals)
    texts = {
        "error": f"At t = {time} the true value of {watch} is {shown}. What is the error in {watch} at that time on "
        f"the sheet {variant.layout.tables[FORMULAS].spot.sheet}, {to_places(decimals)}?",
        "half_error": f"What is the error in {watch} at t = {time} in the table above, {to_places(decimals)}?",
    }
    errors, questions = {key: abs(value - true) for key, value in values.items()}, []
    for index, (key, reading) in enumerate(readings.items()):
        working = f"|{written(values[key], decimals)} − {shown}| = {written(errors[key], decimals)}."
        asked = _asked(variant, HALVING, index, key, texts[key], errors[key], working)
        rule, traps = Call("abs", (Name(READING) - Number(true),)), {"not-the-error": values[key]}
        questions.append(replace(asked, tolerance=tolerance(decimals), rule=rule, reading=reading, traps=traps))
    return [*questions, *_effect_questions(variant, errors, decimals)]


def _effect_questions(variant: Variant, errors: Numbers, decimals: int) -> Iterator[Question]:
    method = variant.scenario.method
    ratio, rule = errors["error"] / errors["half_error"], Name("error") / Name("half_error")
    working = f"{' / '.join(written(each, decimals) for each in errors.values())} = {written(ratio, 1)}."
    text = f"Divide the first error by the second, {to_places(1)}."
    asked = _asked(variant, HALVING, 2, "ratio", text, ratio, working)
    yield replace(asked, tolerance=tolerance(1), rule=rule, traps={"inverted": 1 / ratio})
    working = (
        f"The errors are in the ratio {written(ratio, 1)} to 1. For {method.title}, which has order {method.order}, "
        f"the ratio comes ever closer to {2**method.order} as Δt gets smaller."
    )
    text = "What happens to the error when Δt is halved? Choose from the list."
    asked = _asked(variant, HALVING, 3, "effect", text, nearest_choice(_EFFECTS, ratio), working)
    yield replace(asked, rule=Name("ratio"), choices=_EFFECTS)


def mistake_questions(variant: Variant, planted: Planted) -> Iterator[Question]:
    layout, table = variant.layout, variant.layout.tables[MISTAKE]
    quantity, cell = table.quantity(planted.key), address(*table.cell(planted.step, planted.key))
    values = surroundings(planted.rows, planted.step, planted.inputs)
    wrong, right = (written(each, planted.decimals) for each in (values[planted.key], planted.right))
    text = "Which cell is the first wrong one? Type its address: a letter and a number, like A1."
    working = f"Every cell before {cell} follows its rule, but {quantity.symbol} at step {planted.step} does not."
    yield _asked(variant, MISTAKE, 0, "wrong_cell", text, cell, working)
    working = f"{cell} should be {layout.in_words(quantity.rule)} = {with_numbers(quantity.rule, values)} = {right}."
    text = f"What should that cell hold, {to_places(planted.decimals)}?"
    asked = _asked(variant, MISTAKE, 1, "right_value", text, planted.right, working)
    yield replace(asked, tolerance=1.5 * tolerance(planted.decimals))
    working = f"That is why {cell} holds {wrong} in place of {right}."
    asked = _asked(
        variant, MISTAKE, 2, "cause", "What went wrong? Choose from the list.", CAUSES[planted.code], working
    )
    yield replace(asked, choices=dict.fromkeys(CAUSES.values(), 0.0))
