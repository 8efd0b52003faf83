"""How well `fit` recovers known rates from noisy counts of I, and how often its 95% intervals hold them.

Run: python benchmarks/fit_recovery.py [OUTBREAKS]
"""

import sys
import time

import numpy as np
from scipy.integrate import solve_ivp

from sirsheet import load_scenario
from sirsheet.analysis.fitting.estimation import fit_scenario
from sirsheet.analysis.fitting.observations import Observations
from sirsheet.analysis.fitting.problem import LOSSES

N, FIRST_CASES, OBSERVATIONS = 2_000, 10, 25
NOISES = {
    "normal": lambda random, counts: counts + random.normal(0, 0.03 * counts.max(), len(counts)),
    "Poisson": lambda random, counts: random.poisson(counts).astype(float),
}


def outbreak(random):
    """Random rates, and the true I at uneven times that cover the epidemic."""
    gamma = random.uniform(0.05, 0.5)
    beta = gamma * random.uniform(1.5, 6)
    times = np.sort(random.uniform(0, 6 / (beta - gamma) + 4 / gamma, OBSERVATIONS))

    def slopes(_, y):
        return [-beta * y[0] * y[1] / N, beta * y[0] * y[1] / N - gamma * y[1]]

    solution = solve_ivp(slopes, (0, times[-1]), [N - FIRST_CASES, FIRST_CASES], t_eval=times, rtol=1e-10, atol=1e-10)
    return np.array([beta, gamma]), times, solution.y[1]


def measure(noise, loss, outbreaks):
    random, scenario = np.random.default_rng(1), load_scenario("sir", values={"N": N, "I": FIRST_CASES})
    errors, held, started = [], [], time.process_time()
    for _ in range(outbreaks):
        truth, times, counts = outbreak(random)
        observed = Observations("made up", "", times, NOISES[noise](random, counts)[:, None], {"I": "I"})
        fit = fit_scenario(scenario, observed, (), LOSSES[loss])
        errors.append(np.abs(fit.best / truth - 1))
        held.append([each.low <= value <= each.high for each, value in zip(fit.estimates, truth, strict=True)])
    columns = (np.median(errors, axis=0), np.max(errors, axis=0), np.mean(held, axis=0))
    shares = " | ".join(f"{beta:.1%}, {gamma:.1%}" for beta, gamma in columns)
    print(f"| {noise} | {loss} | {shares} | {(time.process_time() - started) / outbreaks:.1f} s |", flush=True)


if __name__ == "__main__":
    print("| Noise | Loss | Median error (β, γ) | Largest error | Interval holds the truth | CPU time a fit |")
    for kind in (("normal", "squares"), ("Poisson", "squares"), ("normal", "absolute")):
        measure(*kind, int(sys.argv[1]) if len(sys.argv) > 1 else 100)
