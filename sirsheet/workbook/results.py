"""The live results of one run: thresholds from the inputs, and the peak and totals from its table."""

from dataclasses import dataclass

from sirsheet.analysis.summary import LEVEL_TOLERANCE, analytic_peak_tree
from sirsheet.model.flows import POPULATION
from sirsheet.model.scenario import TIME
from sirsheet.steps.plan import DT, STEP, StepPlan
from sirsheet.workbook import styles
from sirsheet.workbook.blocks import Block, Names
from sirsheet.workbook.live import ABS, AND, IF, IFERROR, INDEX, ISNUMBER, MATCH, MAX, SUM, Live, added, of_tree
from sirsheet.workbook.long_table import LongTable

NO_VALUE = "no value"


@dataclass(frozen=True)
class LivePeak:
    value: Live
    step: Live


def starting_names(plan: StepPlan, names: Names) -> Names:
    """`names`, with each compartment standing for its initial value."""
    return {**names, **{name: names[key] for name, key in plan.start_keys.items()}}


def peak_step_formula(peak: Live, steps: LongTable, watch: str) -> Live:
    """As `analysis.summary.peak_step`."""
    values = steps[watch]
    level = AND(peak > values.cell(0), peak - values.cell(-1) <= LEVEL_TOLERANCE * ABS(peak))
    return IFERROR(IF(level, steps[STEP].cell(-1), MATCH(peak, values) - 1), NO_VALUE)


def add_thresholds(block: Block, plan: StepPlan, names: Names, steps: LongTable) -> None:
    scenario, model, book = plan.scenario, plan.scenario.model, block.sheet.book
    if model.r0 is None or not scenario.is_constant(model.r0):
        return
    start = starting_names(plan, names)
    when = "before any change" if scenario.changes else ""
    formula = IFERROR(of_tree(model.r0, start), "infinite")
    r0 = book.name("R0", block.value("Basic reproduction number", "R0", formula, when, number=styles.RATIO))
    if model.re is not None and scenario.is_constant(model.re):
        formula = IFERROR(of_tree(model.re, start), "infinite")
        re = book.name("Re_start", block.value("Effective number at the start", "Re", formula, number=styles.RATIO))
        if model.infections:
            spreading = added(*(steps[plan.rate_keys[0][flow]].cell(0) for flow in model.infections)) > 0
            seeded = added(*(start[name] for name in model.infected)) > 0
            grows = IF(ISNUMBER(re), AND(re > 1, seeded), spreading)
            block.value("Does an outbreak start?", "", IFERROR(IF(grows, "Yes", "No"), NO_VALUE), "if Re > 1")
    immunity = IF(ISNUMBER(r0), IF(r0 > 1, 1 - 1 / r0, 0), 1)
    block.value("Herd-immunity threshold", "1 − 1/R0", immunity, "of N", number=styles.PERCENT)


def add_peak(block: Block, plan: StepPlan, names: Names, steps: LongTable) -> LivePeak:
    scenario, watch, book = plan.scenario, plan.scenario.model.watch, block.sheet.book
    unit = scenario.amount_unit
    peak = book.name(
        "peak", block.value(f"Peak of {watch} in the table", "", IFERROR(MAX(steps[watch]), NO_VALUE), unit)
    )
    formula = peak_step_formula(peak, steps, watch)
    step = book.name("peak_step", block.value("Step of the peak", "", formula, number=styles.WHOLE))
    time = IFERROR(INDEX(steps[TIME], step + 1), NO_VALUE)
    shown = styles.fixed(styles.time_decimals(scenario.dt))
    book.name("peak_time", block.value("Time of the peak", "t", time, scenario.time_units, number=shown))
    if "S" in scenario.model.names and watch != "S":
        block.value("Susceptible at the peak", "S", IFERROR(INDEX(steps["S"], step + 1), NO_VALUE), unit)
    if (tree := analytic_peak_tree(scenario)) is not None:
        formula = IFERROR(of_tree(tree, starting_names(plan, names)), NO_VALUE)
        exact = book.name("analytic_peak", block.value("Analytic peak (no steps)", "", formula, unit))
        block.value("Gap: table less analytic", "", IFERROR(peak - exact, NO_VALUE), unit)
    return LivePeak(peak, step)


def add_totals(block: Block, plan: StepPlan, names: Names, steps: LongTable) -> None:
    scenario, model = plan.scenario, plan.scenario.model
    if model.infections and POPULATION in names:
        share = IFERROR(infections_formula(plan, names, steps) / names[POPULATION], NO_VALUE)
        if model.infects_once:
            block.value("Ever infected, by the end", "", share, "of N", number="0.000%")
        else:
            block.value("Infections per head, by the end", "", share, number=styles.RATIO)
    else:
        for each in model.compartments[:6]:
            last = IFERROR(steps[each.name].cell(-1), NO_VALUE)
            block.value(f"{each.label or each.name} at the end", each.name, last, scenario.amount_unit)
    end = steps[TIME].cell(-1)
    block.value("The table ends at", "t", end, scenario.time_units, "derived", styles.GENERAL)


def infections_formula(plan: StepPlan, names: Names, steps: LongTable) -> Live:
    """Those infected at the start, and all who flow in after them."""
    model, terms = plan.scenario.model, []
    for weight, keys in zip(plan.scenario.method.b, plan.rate_keys, strict=True):
        rates = SUM(*(steps[keys[flow]].rows(0, -1) for flow in model.infections))
        scaled = rates if weight.numerator == 1 else weight.numerator * rates
        terms += [scaled if weight.denominator == 1 else scaled / weight.denominator] if weight else []
    return added(*(names[plan.start_keys[name]] for name in model.infected)) + added(*terms) * names[DT]
