"""A fit as text: the estimates, the errors, and how the data were read."""

import math

from sirsheet.analysis.fitting.fit import Fit
from sirsheet.analysis.fitting.uncertainty import Estimate
from sirsheet.base.numbers import counted, readable
from sirsheet.terminal.layout import grid, paragraphs


def fit_text(fit: Fit) -> str:
    observed, loss = fit.observed, fit.problem.loss
    heading = f"{observed.title}\n{fit.scenario.model.title} fitted by {loss.title} to "
    estimates = [("", "Estimate", "95% interval", ""), *map(_row, fit.results)]
    errors = [
        (name, str(each.count), readable(each.rms, 4), readable(each.absolute, 4), readable(each.r_squared, 4))
        for name, each in fit.errors.items()
    ]
    starts = f"reached from {fit.agreeing} of {counted(len(fit.descents), 'starting point')}"
    return paragraphs(
        [
            f"{heading}{counted(observed.count, 'observation')}\n{grid(estimates, left=4)}",
            grid([("", "Observations", "RMS error", "Sum of |errors|", "R²"), *errors]),
            "\n".join([f"The {loss.total} is {readable(fit.loss)}, {starts}.", *fit.notes]),
        ]
    )


def _row(estimate: Estimate) -> tuple[str, ...]:
    interval = "" if math.isnan(estimate.low) else f"{readable(estimate.low, 4)} to {readable(estimate.high, 4)}"
    remarks = (estimate.unit, "" if estimate.determined else "not determined by the data")
    return (estimate.symbol, readable(estimate.value, 4), interval, ", ".join(filter(None, remarks)))
