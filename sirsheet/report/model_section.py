"""What a report says of the scenario behind it: diagram, equations, inputs and interventions."""

from dataclasses import dataclass

from sirsheet.model.scenario import Scenario
from sirsheet.report.diagram import Diagram, flow_diagram
from sirsheet.steps.equations import equations_in_words
from sirsheet.steps.plan import Input
from sirsheet.steps.planning import plan_steps


@dataclass(frozen=True)
class ModelSection:
    """For the `model_section` macro of parts.html."""

    scenario: Scenario
    diagram: Diagram
    equations: list[tuple[str, str]]
    inputs: list[tuple[Input, float]]


def model_section(scenario: Scenario) -> ModelSection:
    plan = plan_steps(scenario)
    stepped = {step for events in plan.events.values() for _, step in events}
    shown = [each for each in plan.inputs if each.kind != "dt" and each.key not in stepped]
    inputs = [(each, plan.input_values[each.key]) for each in shown]
    return ModelSection(scenario, flow_diagram(scenario.model), equations_in_words(scenario), inputs)
