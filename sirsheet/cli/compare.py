"""compare."""

from typing import Annotated

from typer import Option

from sirsheet.cli.console import show
from sirsheet.cli.options import Force, Json, Output, ScenarioName, ScenarioOptions, with_scenario_options


@with_scenario_options
def compare(
    options: ScenarioOptions,
    scenario: ScenarioName = None,
    dt: Annotated[
        list[str] | None,
        Option("--dt", metavar="STEP", help="A step to try; repeat it. 1, 0.25 and 0.025 if left out."),
    ] = None,
    method: Annotated[
        list[str] | None, Option("--method", metavar="NAME", help="euler, heun, midpoint or rk4; repeat it.")
    ] = None,
    reference: Annotated[
        str, Option("--reference", metavar="KIND", help="exact, or a fine-step run such as euler:0.025.")
    ] = "exact",
    tolerance: Annotated[
        str | None, Option("--tolerance", metavar="SHARE", help="The error to accept, as a share of N; 1% if left out.")
    ] = None,
    output: Output = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Measure how wrong each Δt is: an HTML report and a workbook."""
    from sirsheet.api.compare import compare

    result = compare(
        options.load(scenario),
        output,
        dt=dt or (),
        methods=method or (),
        reference=reference,
        tolerance=tolerance,
        force=force,
    )
    show(result, as_json)
