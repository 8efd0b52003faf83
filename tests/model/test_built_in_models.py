"""Each built-in model against a right-hand side written out here, and solved by SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sirsheet import load_scenario
from sirsheet.analysis.reference import true_solution
from sirsheet.model.catalog import built_in_names
from sirsheet.steps.equations import derivative
from sirsheet.steps.table import run

N = 5000
RATES = {"beta": 0.61, "gamma": 0.13, "omega": 0.021, "sigma": 0.27, "delta": 0.017, "nu": 0.011}
RATES |= {"mu": 0.007, "kappa": 0.05, "epsilon": 0.3, "q": 0.22, "eta": 0.031}
b, g, omega, sigma, delta, nu, mu, kappa, epsilon, q, eta = RATES.values()

SLOPES = {
    "si": lambda S, I: [-b * S * I / N, b * S * I / N],
    "sis": lambda S, I: [-b * S * I / N + g * I, b * S * I / N - g * I],
    "sir": lambda S, I, R: [-b * S * I / N, b * S * I / N - g * I, g * I],
    "sirs": lambda S, I, R: [omega * R - b * S * I / N, b * S * I / N - g * I, g * I - omega * R],
    "seir": lambda S, E, I, R: [-b * S * I / N, b * S * I / N - sigma * E, sigma * E - g * I, g * I],
    "seird": lambda S, E, I, R, D: [
        -b * S * I / N,
        b * S * I / N - sigma * E,
        sigma * E - (g + delta) * I,
        g * I,
        delta * I,
    ],
    "sir-vaccination": lambda S, I, R: [-(b * I / N + nu) * S, (b * S / N - g) * I, g * I + nu * S],
    "sirv": lambda S, I, R, V: [-(b * I / N + nu) * S, (b * S / N - g) * I, g * I, nu * S],
    "sir-vital": lambda S, I, R: [mu * (N - S) - b * S * I / N, (b * S / N - g - mu) * I, g * I - mu * R],
    "msir": lambda S, M, I, R: [
        kappa * M - (b * I / N + mu) * S,
        mu * N - (kappa + mu) * M,
        (b * S / N - g - mu) * I,
        g * I - mu * R,
    ],
    "sicr": lambda S, I, C, R: [
        -b * S * (I + epsilon * C) / N,
        b * S * (I + epsilon * C) / N - g * I,
        q * g * I - eta * C,
        (1 - q) * g * I + eta * C,
    ],
}


def scenario_of(model, incidence="frequency", **more):
    known = load_scenario(model=model).parameters
    values = {name: value for name, value in RATES.items() if name in known} | {"N": N, "I": 7}
    values["beta"] /= N if incidence == "density" else 1
    values = {name: value for name, value in (values | more).items() if name != "beta" or "R0" not in more}
    return load_scenario(model=model, method="rk4", dt=0.05, until=60, incidence=incidence, values=values)


@pytest.mark.parametrize("incidence", ["frequency", "density"])
@pytest.mark.parametrize("model", built_in_names("models"))
def test_the_table_and_the_reference_follow_the_equations(model, incidence):
    scenario = scenario_of(model, incidence)
    table, names = run(scenario), scenario.model.names
    start = [{"S": N - 7, "I": 7}.get(name, 0) for name in names]

    def slopes(_, state):
        return SLOPES[model](**dict(zip(names, state, strict=True)))

    expected = solve_ivp(slopes, (0, 60), start, "DOP853", table.t, rtol=1e-12, atol=1e-12).y.T
    assert np.abs(table.state - expected).max() < 1e-7 * N
    assert np.abs(true_solution(scenario).at(table.t) - expected).max() < 1e-9 * N


@pytest.mark.parametrize("model", [name for name in built_in_names("models") if name != "si"])
def test_infection_neither_grows_nor_dies_out_at_an_r0_of_1(model):
    scenario = scenario_of(model, R0=1)
    names, slopes = scenario.model.names, derivative(scenario)
    immune = N * mu / (kappa + mu) if model == "msir" else 0
    healthy = np.array([{"S": N - immune, "M": immune}.get(name, 0.0) for name in names])
    infected = [names.index(name) for name in scenario.model.infected]
    jacobian = np.array([np.array(slopes(0, *(healthy + 1e-6 * np.eye(len(names))[i])))[infected] for i in infected])
    assert np.linalg.eigvals(jacobian / 1e-6).real.max() == pytest.approx(0, abs=1e-8)
