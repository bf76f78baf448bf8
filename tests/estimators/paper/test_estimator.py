"""The estimator against literal formulas and a planted truth."""

import warnings

import numpy as np
import pytest

import dynsel
from dynsel.estimators.paper.splitting import random_folds

import literal
from panels import ROLES, assert_same_cells, simulate, wide

pytestmark = pytest.mark.filterwarnings("ignore:Overlap is poor")  # the panels are small

H_M = [0.4, 0.8, 1.3, 2.1, 6]
H_PI = [0.7, 1.9, 3.3, 9]
LISTS = {"h_m": H_M, "h_pi": H_PI}
PRINTED = {"rescale": False, "clip": 1}
VARIANTS = {
    "default": ({}, {}),
    "tilted": ({"weighting": "tilted"}, {"tilted": True}),
    "single": ({"cross_fitting": "single", "folds": "half"}, {"single": True}),
    "single, tilted": (
        {"cross_fitting": "single", "folds": "half", "weighting": "tilted"},
        {"single": True, "tilted": True},
    ),
    "continuous covariate": ({"covariates": "x", "covariate_lags": 1}, {"covariates": ["x"]}),
    "discrete covariates": (
        {"covariates": ["region", "flag"], "covariate_lags": 1},
        {"covariates": ["region", "flag"]},
    ),
    "a vector of lags": ({"lags": [1, 3]}, {"lags": [1, 3]}),
    "the distance alone": ({"lags": 0}, {"lags": []}),
    "each covariate at its own lags": (
        {"lags": 0, "covariates": ["x", "flag"], "covariate_lags": {"x": [0, 2], "flag": 0}},
        {"lags": [], "covariates": [("x", 0), ("x", 2), ("flag", 0)]},
    ),
    "triangular": ({"kernel": "triangular"}, {"kernel": "triangular"}),
    "biweight, single, tilted, lists": (
        {"kernel": "biweight", "cross_fitting": "single", "folds": "half", "weighting": "tilted"}
        | LISTS,
        {"kernel": "biweight", "single": True, "tilted": True, "grids": (H_M, H_PI)},
    ),
    "as printed": (
        {"covariates": "flag", "covariate_lags": 0} | PRINTED | LISTS,
        {"covariates": [("flag", 0)], "exact": [], "grids": (H_M, H_PI)} | PRINTED,
    ),
    "binding cap": ({"clip": 0.4, "kappa": 0.3}, {"clip": 0.4, "kappa": 0.3}),
}


@pytest.mark.filterwarnings("ignore:.*no bandwidth gives enough")
@pytest.mark.filterwarnings("ignore:With no cap")
@pytest.mark.parametrize("variant", VARIANTS)
def test_equals_the_literal_method(variant):
    data = simulate(seed=3, n=75, starts=(9, 10, 12))
    ours, theirs = VARIANTS[variant]
    fit = dynsel.estimate(data, *ROLES, weights="w", **({"folds": "fold"} | ours))
    distance = literal.pseudo_distance(wide(data).loc[:, :8].to_numpy())
    expected = literal.estimate(data, distance, **theirs)
    assert list(zip(fit.cells["cohort"], fit.cells["time"], strict=True)) == list(expected)
    np.testing.assert_allclose(fit.cells[["att", "se"]], list(expected.values()), atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_one_cohort_gives_the_papers_simultaneous_formula(seed):
    data = simulate(seed, n=60, starts=(9,))
    fit = dynsel.estimate(data, *ROLES, folds="fold", h_m=2.5, h_pi=4.0)

    y = wide(data)
    units = data.groupby("id").first()
    d = (units["g"] == 9).to_numpy(float)
    fold = units["fold"].to_numpy()
    lagged = y[8].to_numpy()
    gaps = literal.pseudo_distance(y.loc[:, :8].to_numpy()), np.abs(lagged[:, None] - lagged)
    u, v = (literal.scaled(gap, fold > 0) for gap in gaps)

    def kernel(h, shift):
        source = (fold[:, None] - 1 + shift) % 3 + 1 == fold
        return (1 - (u / h) ** 2).clip(0) * (1 - (v / h) ** 2).clip(0) * source

    pi = kernel(4.0, 2) @ d / kernel(4.0, 2).sum(axis=1)
    for cell in fit.cells.itertuples():
        outcome = y[cell.time].to_numpy()
        m = kernel(2.5, 1) @ ((1 - d) * outcome) / (kernel(2.5, 1) @ (1 - d))
        terms = d * outcome - ((1 - d) * pi * outcome + (d - pi) * m) / (1 - pi)
        att = terms.sum() / d.sum()
        assert cell.att == pytest.approx(att, abs=1e-6)
        assert cell.se == pytest.approx(np.linalg.norm(terms - d * att) / d.sum(), abs=1e-6)


def test_recovers_a_planted_effect_that_did_misses():
    data = simulate(n=2000, starts=(41, 43), periods=45, effect=1.0)
    ours = dynsel.estimate(data, *ROLES, splits=5).overall().iloc[0]
    theirs = dynsel.did(data, *ROLES).overall().iloc[0]
    assert abs(ours["att"] - 1) < 3 * ours["se"] < 0.15
    assert abs(theirs["att"] - 1) > 5 * theirs["se"]


def test_repeated_splits_combine_as_the_method_says(data):
    fit = dynsel.estimate(data, *ROLES, splits=4, seed=7)
    singles = []
    for split in range(4):
        folds = random_folds(np.arange(120), 3, (7, split))
        singles.append(dynsel.estimate(data.assign(f=folds[data["id"] - 1]), *ROLES, folds="f"))
    for table in (lambda result: result.cells, lambda result: result.windows([(0, 2)])):
        estimates = np.array([table(single)["att"] for single in singles])
        np.testing.assert_allclose(table(fit)["att"], estimates.mean(axis=0))
        np.testing.assert_allclose(table(fit)["split_sd"], estimates.std(axis=0, ddof=1))
    influence = np.mean([single.effects.influence for single in singles], axis=0)
    covariance = influence.T @ influence + np.cov([s.cells["att"] for s in singles], rowvar=False)
    np.testing.assert_allclose(fit.cells["se"], np.sqrt(covariance.diagonal()))


def test_a_narrower_history_is_the_distance_of_those_periods(data):
    given = literal.pseudo_distance(wide(data).loc[:, 2:6].to_numpy())
    narrowed = dynsel.estimate(data, *ROLES, splits=2, history=(2, 6))
    assert_same_cells(narrowed, dynsel.estimate(data, *ROLES, splits=2, distance=given))


def test_a_labelled_distance_may_be_in_any_order(data):
    trait = data.groupby("id")["trait"].first()
    labelled = trait.apply(lambda own: (trait - own).abs())
    assert_same_cells(
        dynsel.estimate(data, *ROLES, splits=2, distance=labelled.iloc[::-1, ::-1]),
        dynsel.estimate(data, *ROLES, splits=2, distance=labelled.to_numpy()),
    )


def test_says_so_when_no_bandwidth_gives_enough_matches(data):
    with pytest.warns(dynsel.PanelWarning, match="widest was used"):
        fit = dynsel.estimate(data, *ROLES, splits=1, kappa=5)
    assert fit.diagnostics["h_m"].tolist() == pytest.approx([10**1.3] * 2)
    assert "widest was used" in fit.summary()


def test_diagnostics_count_the_unmatched_and_the_capped(data):
    tight = dynsel.estimate(data, *ROLES, splits=1, h_m=1e-9, h_pi=1e3, clip=0.01).diagnostics
    loose = dynsel.estimate(data, *ROLES, splits=1, h_m=1e3).diagnostics
    shares = ["share_unmatched", "share_capped"]
    assert (tight[shares] == 1).all(axis=None)
    assert (loose[shares] == 0).all(axis=None)


@pytest.mark.parametrize("n", [99, 100, 101])
def test_folds_are_of_equal_size_and_differ_by_seed(n):
    first, second = (random_folds(np.arange(n), 3, (seed, 0)) for seed in (0, 1))
    assert np.ptp(np.bincount(first)) <= 1
    assert not np.array_equal(first, second)


def test_folds_keep_clusters_whole():
    clusters = np.random.default_rng(0).permutation(np.repeat(np.arange(20), np.arange(1, 21)))
    folds = random_folds(clusters, 3, (0, 0))
    assert len(set(zip(clusters, folds, strict=True))) == 20
    assert np.abs(np.bincount(folds) - 70).max() <= 20


def test_categorical_names_the_covariates_whose_numbers_are_codes(data):
    options = {"covariates": "fold", "splits": 2}
    with warnings.catch_warnings(action="ignore", category=dynsel.PanelWarning):
        named = dynsel.estimate(data, *ROLES, **options, categorical="fold")
        typed = dynsel.estimate(data.astype({"fold": "category"}), *ROLES, **options)
        numbers = dynsel.estimate(data, *ROLES, **options)
    assert named.cells.equals(typed.cells)
    assert not named.cells.equals(numbers.cells)
    with pytest.warns(dynsel.PanelWarning, match="not in `covariates`"):
        dynsel.estimate(data, *ROLES, splits=1, categorical=["fold"])
