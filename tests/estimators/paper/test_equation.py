"""Equation (6.2) and its two parts, against the paper's formulas on arbitrary nuisances."""

from math import prod

import numpy as np
import pytest

from dynsel.estimators.paper.algorithm import equation_6_2, odds_products, regression_steps
from dynsel.panel.cohorts import Stages

UNITS = 12


def drawn(seed, periods):
    """Draw G, Y, pi[s, i] and m[s, i, t], with a cohort that starts in every period."""
    rng = np.random.default_rng(seed)
    cohort = rng.permutation(np.arange(UNITS) % (periods + 1))
    y = rng.normal(size=(UNITS, periods))
    pi = rng.uniform(0.05, 0.95, (periods, UNITS))
    m = rng.normal(size=(periods, UNITS, periods))
    return cohort, y, pi, m


def our_scores(cohort, y, pi, m, g):
    starts = np.arange(len(pi))
    stages = Stages(starts, None, starts, starts, cohort, stop=len(starts))
    steps = regression_steps(y, stages, [m[s, :, s:] for s in starts])
    return equation_6_2(cohort, g, steps[g], odds_products(pi[g:]), steps[g:])


@pytest.mark.parametrize("g", range(4))
def test_the_score_is_the_bracket_of_equation_6_2(g):
    cohort, y, pi, m = drawn(seed=g, periods=4)
    psi = our_scores(cohort, y, pi, m, g)
    for i in range(UNITS):
        for t in range(g, 4):
            bracket = (cohort[i] == g) * (y[i, t] - m[g, i, t])
            for s in range(g, t + 1):
                odds = pi[g, i] / (1 - pi[g, i]) / prod(1 - pi[g + 1 : s + 1, i])
                later = y[i, t] if s == t else m[s + 1, i, t]
                bracket -= (cohort[i] > s) * odds * (later - m[s, i, t])
            assert psi[i, t] == pytest.approx(bracket)


def test_with_one_cohort_it_is_the_bracket_of_equation_3_3():
    cohort, y, pi, m = drawn(seed=0, periods=1)
    psi = our_scores(cohort, y, pi, m, g=0)[:, 0]
    d = (cohort == 0).astype(float)
    outcome = y[:, 0]
    bracket = d * outcome - ((1 - d) * pi[0] * outcome + (d - pi[0]) * m[0, :, 0]) / (1 - pi[0])
    assert psi == pytest.approx(bracket)
