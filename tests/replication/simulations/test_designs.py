"""The simulated panels follow the paper's equations."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from dynsel.replication.simulations.designs import Design, true_effect
from dynsel.replication.simulations.experiments import (
    EXAMPLE_1,
    EXAMPLE_1_STAGGERED,
    MODELS,
    POOLED,
    POOR_OVERLAP,
    STAGGERED,
    STATIC,
    TWO_LAGS,
)


def large(name):
    return Design(name, MODELS[name], units=40_000, history=6)


def assert_logit(outcome, regressors, expected):
    fit = sm.Logit(outcome.astype(float), sm.add_constant(np.column_stack(regressors))).fit(disp=0)
    assert (np.abs(fit.params - expected) < 4 * fit.bse).all(), fit.params


@pytest.mark.parametrize(
    ("design", "persistence", "trait_bound", "shock_bound"),
    [
        (large("additive"), 0.8, 0.25, 0.25),
        (large("interactive"), 0.8, 1, 2),
        (replace(STATIC, units=40_000), 0, 0.5, 0.5),
    ],
)
def test_a_linear_outcome_leaves_uniform_noise(design, persistence, trait_bound, shock_bound):
    panel, _, trait, _ = design.draw(0, 0)
    treated = panel.periods[1:] >= panel.adoption[:, None]
    rest = panel.outcomes[:, 1:] - persistence * panel.outcomes[:, :-1] - 0.5 * treated
    if design.name == "interactive":
        shocks = trait @ rest / (trait @ trait)
        noise = rest - np.outer(trait, shocks)
    else:
        shocks = (rest - trait[:, None]).mean(axis=0)
        noise = rest - trait[:, None] - shocks
    np.testing.assert_allclose(np.abs(noise).max(axis=0), 0.5, atol=0.01)
    np.testing.assert_allclose(noise.var(axis=0), 1 / 12, rtol=0.03)
    assert np.abs(trait).max() == pytest.approx(trait_bound, rel=1e-3)
    assert shock_bound / 2 < np.abs(shocks).max() < shock_bound + 0.01


def test_the_binary_outcome_is_the_papers_logit():
    panel, stages, trait, _ = large("binary").draw(0, 0)
    before, after = panel.outcomes[:, -2:].T
    assert_logit(after, [before, trait, stages.adopters(0)], [-2, 0.5, 4, 1])


def test_the_panel_starts_in_the_stationary_state():
    panel = large("additive").draw(0, 0).panel
    stationary = (0.5**2 / 12) / (1 - 0.8) ** 2 + (1 / 12) / (1 - 0.8**2)
    assert panel.outcomes[:, 0].var() == pytest.approx(stationary, rel=0.03)


@pytest.mark.parametrize(
    ("design", "slopes"),
    [
        *[(large(name), [[0, 0.5, 0.5]]) for name in MODELS],
        (STATIC, [[0, 1, 1]]),
        (POOR_OVERLAP, [[0.8, 1, 1.2]]),
        (STAGGERED, [[-1.5, 0.5, 0.5]] * 3),
        (POOLED, [[-3.2, 0.5, 0.5], [-2.1, 0.5, 0.5], [-2.5, 0.5, 0.5]]),
    ],
)
def test_every_stage_selects_on_the_trait_and_the_lags(design, slopes):
    panel, stages, trait, _ = replace(design, units=100_000).draw(0, 0)
    assert stages.starts[0] == design.history
    for stage, (start, expected) in enumerate(zip(stages.starts, slopes, strict=True)):
        lagged = panel.outcomes[:, start - design.lags : start]
        at_risk = stages.at_risk(stage)
        regressors = [trait[at_risk], lagged[at_risk].mean(axis=1)]
        assert_logit(stages.adopters(stage)[at_risk], regressors, expected)


def test_the_pooled_design_has_the_applications_shape():
    panel, stages, *_ = POOLED.draw(0, 0)
    assert np.add(stages.spans(), 1937).tolist() == [[1965, 1967], [1968, 1969], [1970, 1973]]
    assert panel.outcomes.shape == (3017, 52)
    assert np.sort(panel.weights)[-302:].sum() > 0.4 * panel.weights.sum()


def test_a_linear_effect_builds_up_through_the_lag():
    assert true_effect(STAGGERED, (0, 0)) == 0.5
    assert true_effect(STAGGERED, (1, 2)) == pytest.approx((0.9 + 1.22) / 2)
    panel, _, trait, _ = replace(STAGGERED, units=40_000).draw(0, 0)
    rest = panel.outcomes[:, -1] - 0.8 * panel.outcomes[:, -2] - trait
    adopted = np.isfinite(panel.adoption)
    assert rest[adopted].mean() - rest[~adopted].mean() == pytest.approx(0.5, abs=0.01)


def test_the_binary_effect_equals_a_direct_simulation():
    rng = np.random.default_rng(0)
    trait = rng.uniform(-1, 1, 400_000)
    lagged = 0
    for _ in range(12):
        lagged = -2 + 0.5 * lagged + 4 * trait + rng.logistic(size=len(trait)) >= 0
    adopts = trait / 2 + lagged / 2 + rng.logistic(size=len(trait)) >= 0
    index = (-2 + 0.5 * lagged + 4 * trait)[adopts]
    direct = (expit(index + 1) - expit(index)).mean()
    assert true_effect(large("binary"), (0, 0)) == pytest.approx(direct, abs=6e-4)


def test_the_seed_the_index_and_the_design_each_give_a_new_panel():
    design = Design("additive", MODELS["additive"], 50, 5)
    others = [replace(design, name="other"), replace(design, history=6)]
    draws = [
        design.draw(0, 0),
        design.draw(1, 0),
        design.draw(0, 1),
        *(d.draw(0, 0) for d in others),
    ]
    assert len({draw.trait[0] for draw in draws}) == len({d.split_seed for d in draws}) == 5
    assert np.array_equal(design.draw(0, 1).panel.outcomes, draws[2].panel.outcomes)


@pytest.mark.parametrize("design", [EXAMPLE_1, EXAMPLE_1_STAGGERED], ids=["one", "three"])
def test_the_first_example_selects_on_the_covariate_of_the_adoption_period(design):
    panel, stages, trait, _ = replace(design, units=40_000).draw(0, 0)
    x = panel.covariates[0].values
    for stage, start in enumerate(stages.starts):
        at_risk = stages.at_risk(stage)
        intercept = design.cohorts[stage].intercept
        columns = np.column_stack([trait, x[:, start], x[:, start - 1], np.ones(len(x))])
        assert_logit(
            stages.adopters(stage)[at_risk], columns[at_risk, :3].T, [intercept, 0.5, 2, 0]
        )
        columns[:, 2] = panel.periods[start] >= panel.adoption
        slopes = np.linalg.lstsq(columns, panel.outcomes[:, start])[0]
        np.testing.assert_allclose(slopes[1:3], [1, 0.5], atol=0.02)


def test_two_lags_drive_the_outcome_and_their_difference_the_adoption():
    panel, stages, trait, _ = replace(TWO_LAGS, units=40_000).draw(0, 0)
    older, last, now = panel.outcomes[:, stages.starts[0] - 2 : stages.starts[0] + 1].T
    assert_logit(stages.adopters(0), [trait, last, older], [0, 0.5, 2, -2])
    columns = sm.add_constant(np.column_stack([last, older, trait, stages.adopters(0)]))
    np.testing.assert_allclose(np.linalg.lstsq(columns, now)[0][1:], [0.9, -0.4, 1, 0.5], atol=0.04)
