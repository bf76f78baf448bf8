"""Covariances, p-values, counts, and tests of several effects at once."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import dynsel

from panels import ROLES, simulate, wide

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

ESTIMATORS = {
    "did": dynsel.did,
    "paper": partial(dynsel.estimate, splits=3),
    "sequential": dynsel.sequential,
}
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)


@each_estimator
@pytest.mark.parametrize("cluster", [None, "state"])
@pytest.mark.parametrize("corrected", [False, True])
def test_the_covariance_has_the_reported_errors_on_its_diagonal(
    data, estimator, cluster, corrected
):
    lone = data["id"] == data["id"][np.isinf(data["g"])].min()
    data = data.assign(g=data["g"].mask(lone, 13))
    fit = estimator(data, *ROLES, weights="w", cluster=cluster, small_sample=corrected)
    for matrix, table in [(fit.vcov(), fit.event_study()), (fit.vcov("cells"), fit.cells)]:
        np.testing.assert_allclose(np.sqrt(np.diag(matrix)), table["se"])
        assert np.linalg.eigvalsh(matrix).min() > -1e-12
    assert fit.vcov("cells").index.tolist() == list(
        zip(fit.keys["cohort"], fit.keys["time"], strict=True)
    )
    if not corrected:
        window = fit.vcov().loc[1:3, 1:3].to_numpy().mean()
        assert np.sqrt(window) == pytest.approx(fit.windows([(1, 3)])["se"][0])


def test_dids_path_from_one_base_is_that_of_a_regression(data):
    data = data[data["g"] != 11]
    fit = dynsel.did(data, *ROLES, cluster="state")
    changes = data.assign(y=data["y"] - data["id"].map(wide(data)[8]), d=1 * (data["g"] == 9))
    changes = changes[changes["t"] != 8]
    options = {"groups": changes["state"], "use_correction": False}
    ols = smf.ols("y ~ 0 + C(t) + C(t):d", changes).fit(cov_type="cluster", cov_kwds=options)
    path = fit.event_study(pre_treatment=True)
    assert path["event_time"].tolist() == [*range(-8, -1), *range(5)]
    np.testing.assert_allclose(path["att"], ols.params[12:])
    np.testing.assert_allclose(fit.vcov(pre_treatment=True), ols.cov_params().iloc[12:, 12:])


@pytest.mark.parametrize("anticipation", [0, 1])
def test_with_several_cohorts_each_is_set_against_those_untreated_at_its_base(
    data, anticipation, tmp_path
):
    dynsel.save(dynsel.did(data, *ROLES, anticipation=anticipation), tmp_path / "fit")
    path = dynsel.load(tmp_path / "fit").event_study(pre_treatment=True).set_index("event_time")
    y, g, base = wide(data), wide(data, "g")[1], -1 - anticipation
    changes = {cohort: y[cohort - 4] - y[cohort + base] for cohort in (9, 11)}
    gaps = [change[g == c].mean() - change[g > c].mean() for c, change in changes.items()]
    assert path["att"][-4] == pytest.approx(np.average(gaps, weights=g.value_counts()[[9, 11]]))
    assert base not in path.index


@each_estimator
def test_each_effect_has_its_p_value_and_its_counts_after_the_released_columns(data, estimator):
    table = data.sample(frac=0.92, random_state=1)
    fit = estimator(table, *ROLES, missing="keep", small_sample=False)
    released = ["event_time", "att", "se", "ci_low", "ci_high", "split_sd", "band_low", "band_high"]
    assert list(fit.event_study(bands=True)) == [*released, "p_value", "adopters", "donors"]
    cells = fit.cells
    np.testing.assert_allclose(cells["p_value"], 2 * stats.norm.sf(abs(cells["att"] / cells["se"])))
    seen = table[table["id"].isin(fit.sample["unit"])]
    assert cells["adopters"][1] == len(seen.query("t == 10 and g == 9"))
    assert fit.overall()["adopters"][0] == seen.query("t >= g")["id"].nunique()
    whole = estimator(data, *ROLES).cells.query("cohort == 9")
    assert whole["donors"].tolist() == [(wide(data, "g")[1] > t).sum() for t in range(9, 14)]


def test_with_one_comparison_a_joint_test_is_the_t_test(data):
    fit = dynsel.did(data, *ROLES)
    contrast = np.array([1 / 5] * 5 + [-1 / 3] * 3)
    t = abs(contrast @ fit.cells["att"]) / np.sqrt(contrast @ fit.vcov("cells") @ contrast)
    test = fit.cohort_test().iloc[0]
    assert test["largest_t"] == pytest.approx(t)
    assert test["p_value"] == pytest.approx(2 * stats.norm.sf(t), abs=0.01)


@pytest.mark.slow
def test_the_joint_tests_keep_their_size_and_find_what_is_planted():
    rows = []
    for seed in range(40):
        data, rng = simulate(seed, n=200), np.random.default_rng(seed)
        data["g"] = rng.choice([8, 10, 12, np.inf], 201)[data["id"]]
        data["y"] = rng.normal(size=len(data))
        planted = data["y"] + 1.5 * (data["g"] == 10) * (data["t"] >= 6) * (1 + (data["t"] >= 10))
        for name, outcome in {"null": data["y"], "planted": planted}.items():
            fit = dynsel.did(data.assign(y=outcome), *ROLES)
            tests = fit.pre_treatment_test(False), fit.cohort_test((0, 1))
            rows.append([name, *(test["p_value"][0] < 0.05 for test in tests)])
    rejected = pd.DataFrame(rows).groupby(0).mean()
    assert (rejected.loc["null"] <= 0.15).all()
    assert (rejected.loc["planted"] > 0.9).all()


def test_a_result_shows_itself_and_says_what_pooling_means(data):
    data = data.rename(columns={"y": "<y>"})
    fit = dynsel.did(data, "<y>", *ROLES[1:], cohorts=[(9, 11)])
    for shown in (str(fit), fit._repr_html_(), fit.summary()):
        assert f"{fit.overall()['att'][0]:.4f}" in shown
        assert "Event time 0 is a cohort" in shown
    assert "&lt;y&gt;" in fit._repr_html_()
    assert "Event time 0" not in str(dynsel.did(data, "<y>", *ROLES[1:]))
    with pytest.warns(dynsel.PanelWarning, match="HonestDiD"):
        fit.vcov(pre_treatment=True)
    assert fit.__maketables_coef_table__.loc["ATT", "b"] == fit.overall()["att"][0]
