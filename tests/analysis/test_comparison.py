import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sirsheet
from sirsheet import load_scenario

METHODS = ["euler", "heun", "midpoint", "rk4"]


def compared(scenario=None, **options):
    return sirsheet.compare(scenario, write=False, **options).data


def test_moscow_errors_against_the_exact_solution():
    runs = compared(dt=[1, 0.5, 0.25, 0.125, 0.0625, 0.025])["runs"]
    expected = [35484.112, 21110.546, 11142.867, 5691.368, 2868.194, 1152.342]
    assert [run["max_error"]["I"] for run in runs] == pytest.approx(expected, abs=1e-3)
    assert runs[2]["peak_error"] == pytest.approx({"t": 11 - 10.3251, "value": 68445.1725 - 66984.1541}, abs=1e-4)
    assert runs[2]["final_error"]["S"] == pytest.approx(3.0306 - 5.2704, abs=1e-4)


def test_moscow_figure_9():
    data = compared(dt=[0.25], reference="euler:0.025")
    gaps = data["runs"][0]["interpolated"]["max_relative_error"]
    found = {name: (round(100 * gap["value"], 1), round(gap["t"], 3)) for name, gap in gaps.items()}
    assert found == {"R": (-34.6, 6.75), "I": (-30.8, 6), "S": (41.3, 9.6)}
    assert data["reference"]["kind"] == "euler:0.025"


@pytest.mark.parametrize(
    ("name", "steps"), [("moscow-1", [0.05, 0.025]), ("lockdown", [0.05, 0.025]), ("seasonal", [0.5, 0.25])]
)
def test_observed_orders(name, steps):
    runs = compared(load_scenario(name, until=40), dt=steps, methods=METHODS, tolerance="20%")["runs"]
    assert [run["observed_order"] for run in runs[1::2]] == pytest.approx([1, 2, 2, 4], abs=0.1)


def test_no_order_is_made_up_where_there_is_no_error():
    runs = compared(load_scenario(values={"I": 0}))["runs"]
    assert [(run["max_error"]["I"], run["observed_order"]) for run in runs] == [(0, None)] * 3


def euler_error(dt):
    """Of moscow-1 as a share of N, by a plain loop and SciPy."""

    def slopes(_, y):
        return np.array([-y[0] * y[1], y[0] * y[1] - 0.1 * y[1], 0.1 * y[1]])

    rows = [np.array([0.999, 0.001, 0])]
    for _ in range(round(50 / dt)):
        rows.append(rows[-1] + dt * slopes(0, rows[-1]))
    exact = solve_ivp(slopes, (0, 50), rows[0], "DOP853", np.linspace(0, 50, len(rows)), rtol=1e-11, atol=1e-13)
    return np.abs(np.array(rows) - exact.y.T).max()


def test_advice_is_the_largest_convenient_step_that_meets_the_tolerance():
    data = compared(tolerance="1%")
    (advice,) = data["advice"]
    assert (advice["dt"], advice["non_negative_dt"]) == (0.01, 1)
    assert advice["error_share"] == pytest.approx(euler_error(0.01), rel=1e-6)
    assert euler_error(0.01) <= 0.01 < euler_error(0.02)
    assert "Δt = 0.01" in data["answer"]


def test_the_cheapest_good_run_is_recommended():
    assert "Δt = 0.25 " in compared(tolerance="20%")["answer"]


def test_a_rough_reference_is_pointed_out():
    warnings = compared(dt=[0.5], reference="euler:0.25")["warnings"]
    assert [each["code"] for each in warnings] == ["coarse-reference"]
