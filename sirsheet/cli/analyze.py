"""analyze."""

from typing import Annotated

from typer import Option

from sirsheet.cli.console import show
from sirsheet.cli.options import Force, Json, Output, ScenarioName, ScenarioOptions, with_scenario_options


@with_scenario_options
def analyze(
    options: ScenarioOptions,
    scenario: ScenarioName = None,
    stochastic: Annotated[
        int | None, Option("--stochastic", metavar="RUNS", help="Add this many random runs, by Gillespie's method.")
    ] = None,
    seed: Annotated[
        int | None, Option("--seed", metavar="K", help="The same seed gives the same runs; 1 if left out.")
    ] = None,
    output: Output = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find R0, the exact peak, the final size and the equilibria: an HTML report and a workbook."""
    from sirsheet.api.analyze import analyze

    show(analyze(options.load(scenario), output, stochastic=stochastic, seed=seed, force=force), as_json)
