"""The joint tests on panels of fifty states, where some cohorts are one or two of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dynsel

from panels import ROLES, random_adoption

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

SMALL_COHORTS = [4, 4, *[5] * 12, 6, 6, 6, 8]


def states(adoption, seed=0):
    """Small states are the noisier ones. Every effect is the same."""
    data = random_adoption([*adoption, *[0] * (50 - len(adoption))], periods=8, seed=seed, noise=0)
    rng = np.random.default_rng(seed)
    people = rng.lognormal(size=50)[data["id"]]
    noise = rng.normal(size=len(data)) / np.sqrt(people)
    return data.assign(y=data["y"] + noise, w=people, half=data["id"] % 2)


def p_values(fit):
    tests = [fit.pre_treatment_test(), fit.pre_treatment_test(False), fit.cohort_test()]
    return np.array([test["p_value"][0] for test in tests])


@pytest.mark.parametrize("options", [{}, {"weights": "w", "small_sample": True}])
@pytest.mark.slow
def test_true_hypotheses_are_seldom_rejected(options):
    fits = (dynsel.did(states(SMALL_COHORTS, seed), *ROLES, **options) for seed in range(20))
    found = np.array([p_values(fit) for fit in fits])
    assert not np.isnan(found).any()
    assert (found < 0.05).sum(axis=0).max() <= 3


def test_a_plain_trend_before_treatment_is_still_found():
    data = states(SMALL_COHORTS)
    fit = dynsel.did(data.assign(y=data["y"] + 5 * data["t"] * (data["g"] > 0)), *ROLES)
    assert fit.pre_treatment_test()["p_value"][0] < 0.01
    assert "allows for few effective units" in " ".join(fit.summary().split())


@pytest.mark.parametrize("weights", [None, "w"])
def test_the_p_values_are_those_of_small_sample_and_the_errors_are_not(weights, tmp_path):
    data = states([4] * 4 + [6] * 6)
    plain, corrected = (
        dynsel.by_group(dynsel.did, data, "half", *ROLES, weights=weights, small_sample=choice)
        for choice in (False, True)
    )
    assert plain.test()["p_value"][0] == pytest.approx(corrected.test()["p_value"][0])
    assert plain.differences()["se"][0] < corrected.differences()["se"][0]
    dynsel.save(plain[0], tmp_path / "fit")
    fit = dynsel.load(tmp_path / "fit")
    earlier = fit.earlier._replace(effects=replace(fit.earlier.effects, members=None))
    older = replace(fit, effects=replace(fit.effects, members=None), earlier=earlier)
    for each in (fit, older):
        np.testing.assert_allclose(p_values(each), p_values(corrected[0]), atol=1e-3)


def test_one_comparison_of_two_adopters_is_a_jackknifed_welch_test():
    data = states([3, 3])
    outcomes = data.pivot(index="id", columns="t", values="y")
    adopters, donors = np.split((outcomes[2] - outcomes[1]).to_numpy(), [2])
    se = np.sqrt(sum(each.var(ddof=1) / (len(each) - 1) for each in (adopters, donors)))
    df = (1 / 2 + 1 / 48) ** 2 / (1 / 2**2 + 1 / 48**2 / 47)
    expected = 2 * stats.t.sf(abs(adopters.mean() - donors.mean()) / se, df)
    assert dynsel.did(data, *ROLES).pre_treatment_test()["p_value"][0] == pytest.approx(expected)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_lone_adopter_gives_no_p_value(corrected):
    fit = dynsel.did(states([6]), *ROLES, small_sample=corrected)
    assert pd.isna(fit.pre_treatment_test()["p_value"][0])
    assert "too few clusters for a test" in fit.summary()


def test_a_large_panel_keeps_the_normal_p_value():
    fit = dynsel.did(random_adoption([3, 0] * 150, periods=3), *ROLES)
    assert fit.pre_treatment_test()["p_value"][0] == pytest.approx(
        fit.pre_treatment()["p_value"][0]
    )
