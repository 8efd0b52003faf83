"""Made-up outbreaks, solved by SciPy from equations that are written out here."""

import numpy as np
from scipy.integrate import solve_ivp

TOWN_DAYS = [0, 16, 31, 47, 62, 78, 109]
TOWN = [[235, 15], [201, 22], [154, 29], [121, 21], [108, 8], [97, 8], [83, 0]]


def solution(slopes, start, times):
    times = np.asarray(times, dtype=float)
    return solve_ivp(slopes, (0, times[-1]), start, "DOP853", times, rtol=1e-11, atol=1e-12).y


def sir(times, beta, gamma, start):
    def slopes(_, y):
        infection = beta * y[0] * y[1] / sum(start)
        return [-infection, infection - gamma * y[1], gamma * y[1]]

    return solution(slopes, start, times)
