"""Models as a user would spell them out: with no list of infected compartments, and no formula for R0."""

from sirsheet.model.loading import scenario_from_text


def own_model(compartments, *flows, more="", **parameters):
    """Each flow is "SOURCE>TARGET: rate"."""
    values = {"N": 300, "beta": 0.5, "gamma": 0.1, **parameters}
    entries = []
    for flow in flows:
        route, rate = flow.split(":")
        ends = [f'{key} = "{name}"' for key, name in zip(("from", "to"), route.split(">"), strict=True) if name]
        entries.append(f'{{ {", ".join(ends)}, rate = "{rate}" }}')
    lines = [
        "dt = 1",
        "until = 80",
        "[model]",
        f"compartments = {list(compartments)}",
        f"flows = [{', '.join(entries)}]",
    ]
    lines += ["[parameters]", *(f"{name} = {value!r}" for name, value in values.items()), "[initial]", "I = 1", more]
    return scenario_from_text("\n".join(lines), "own")


INFECTION, RECOVERY = "S>I: beta*S*I/N", "I>R: gamma*I"
