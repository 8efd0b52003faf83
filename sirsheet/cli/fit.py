"""The fit command."""

from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from sirsheet.cli.console import show
from sirsheet.cli.options import Force, Json, Output, ScenarioOptions, assignments, with_scenario_options

_DATA = "A CSV or spreadsheet file with a time column and observed counts or shares; or town, the built-in example."
_SCENARIO = "A model, a built-in scenario or a TOML file; SIR, started from the data's first row, if left out."
_COLUMN = "Which column holds a compartment or the time: I=in_bed, t=date."
_ESTIMATE = "The parameters and initial values to estimate: beta,gamma,I. beta and gamma if left out."


@with_scenario_options
def fit(
    options: ScenarioOptions,
    data: Annotated[str, Argument(metavar="DATA", help=_DATA)],
    scenario: Annotated[str | None, Argument(metavar="SCENARIO", help=_SCENARIO)] = None,
    column: Annotated[list[str] | None, Option("--column", metavar="NAME=HEADING", help=_COLUMN)] = None,
    estimate: Annotated[list[str] | None, Option("--estimate", metavar="NAMES", help=_ESTIMATE)] = None,
    loss: Annotated[str, Option("--loss", metavar="KIND", help="squares, absolute or final-size.")] = "squares",
    dates: Annotated[str | None, Option("--dates", metavar="ORDER", help="dmy, mdy or ymd, for 01/02/2024.")] = None,
    output: Output = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Estimate β, γ or other values from observed data. Writes a report, and a workbook with a live loss."""
    from sirsheet.analysis.fitting.setting import unseeded
    from sirsheet.api.fit import DEFAULT_MODEL, fit

    # In two stages, so that --set N=1 is not refused for the model's default of ten first cases.
    model = ScenarioOptions(model=options.model, incidence=options.incidence)
    base = unseeded(model.load(DEFAULT_MODEL if scenario is None and options.model is None else scenario))
    loaded = replace(options, model=None, incidence=None).load(base)
    columns = assignments(column or [], "--column", "I=in_bed")
    result = fit(data, loaded, output, columns=columns, estimate=estimate or (), loss=loss, dates=dates, force=force)
    show(result, as_json)
