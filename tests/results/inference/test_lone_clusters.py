"""Effects whose adopters or donors are one cluster: what has no error, and what covaries."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.reporting.study_tables import pre_treatment_table
from dynsel.reporting.writing import Rendered

from panels import ROLES, random_adoption

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

ESTIMATORS = {
    "did": dynsel.did,
    "corrected did": partial(dynsel.did, small_sample=True),
    "sequential": dynsel.sequential,
    "plain sequential": partial(dynsel.sequential, small_sample=False),
}
INFERENCE = ["se", "ci_low", "ci_high", "p_value"]


@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
@pytest.mark.parametrize("clusters", ["one", "one on each side", "one with weight"])
def test_one_cluster_gives_estimates_and_nothing_more(data, estimator, clusters):
    state = {"one": 1, "one on each side": data["g"] < 99, "one with weight": data["half"]}
    weight = 1.0 * (data["half"] == 1) if clusters == "one with weight" else 1.0
    data = data.assign(state=state[clusters], w=weight, g=data["g"].replace(11, 9))
    fit, plain = (estimator(data, *ROLES, weights="w", cluster=c) for c in ("state", None))
    np.testing.assert_allclose(fit.cells["att"], plain.cells["att"])
    path, gap = fit.event_study(bands=True), dynsel.difference(fit, fit).overall()
    for table in (fit.cells, fit.overall(), fit.windows([(0, 2)]), fit.by_cohort(), path, gap):
        assert table[INFERENCE].isna().all(axis=None)
    assert path["band_low"].isna().all()
    assert fit.vcov().isna().all(axis=None)
    assert "no standard error" in " ".join(fit.warnings)
    shown = [str(dynsel.table(fit, "cohort")), fit.summary(), fit._repr_html_()]
    if fit.has("pre_treatment"):
        assert np.isnan(fit.pre_treatment_test()["p_value"][0])
        shown.append(Rendered(pre_treatment_table(fit, "y")).to_latex().replace("tabular*", ""))
    assert not [text for text in shown if "*" in text or "nan" in text.lower()]


def test_a_result_that_was_saved_without_its_members_is_judged_by_its_influence(data):
    data = data[data["g"] != 11]
    fit = dynsel.did(data, *ROLES, cluster="g")
    older = replace(fit, effects=replace(fit.effects, members=None))
    assert older.cells["se"].isna().all()


def test_only_the_cells_with_one_cluster_on_each_side_lose_their_errors(data):
    fit = dynsel.did(data, *ROLES, cluster="g")
    known = fit.cells["se"].notna()
    assert fit.cells.loc[known, "time"].tolist() == [9, 10]  # while cohort 11 is a donor too
    np.testing.assert_array_equal(fit.vcov("cells").notna(), np.outer(known, known))
    assert np.isnan(fit.cohort_test()["p_value"][0])
    path = fit.event_study(bands=True)
    assert path["band_low"].notna().tolist() == [True, True, True, False, False]
    before = fit.pre_treatment()
    assert fit.pre_treatment_test(False)["estimates"][0] == before["se"].count() < len(before)


def test_the_covariance_of_lone_adopters_is_that_of_independent_errors():
    """A change from the base has a variance of 2, and two from the same base a covariance of 1."""
    data = random_adoption([5, 6, *[0] * 2000], periods=8)
    fit = dynsel.did(data, *ROLES, small_sample=True)
    cohort = fit.keys["cohort"].to_numpy()
    truth = (cohort[:, None] == cohort) + np.eye(len(cohort))
    np.testing.assert_allclose(fit.vcov("cells"), truth, atol=0.15)


def test_a_band_over_lone_adopters_is_as_wide_as_for_independent_estimates():
    data = random_adoption([3, 4, 5, *[0] * 500], periods=5)
    rows = dynsel.did(data, *ROLES, small_sample=True).pre_treatment()
    critical = (rows["band_high"] - rows["att"]) / rows["se"]
    assert len(rows) == 6
    assert critical.between(2.57, 2.68).all()  # Sidak's is 2.63 for six, and 2.39 for three


@pytest.mark.slow
def test_the_cohort_test_keeps_its_size_with_lone_adopters():
    tables = (random_adoption([7, 8, *[0] * 40], periods=16, seed=seed) for seed in range(100))
    fits = (dynsel.did(table, *ROLES, small_sample=True) for table in tables)
    tests = pd.concat(fit.cohort_test((0, 0)) for fit in fits)
    assert 0.75 < np.sqrt((tests["largest_t"] ** 2).mean()) < 1.25


def test_without_the_correction_lone_adopters_stay_out_of_the_cohort_test():
    data = random_adoption([5, 6, *[7, 8, 0] * 30], periods=9)
    fit = dynsel.did(data, *ROLES, controls="never_treated")
    others = dynsel.did(data[data["id"] > 1], *ROLES, controls="never_treated")
    pd.testing.assert_frame_equal(fit.cohort_test(), others.cohort_test())
    assert "It leaves out 2" in fit.summary()
    with pytest.warns(dynsel.PanelWarning, match="correlations are far too high"):
        fit.vcov("cells")


def test_a_placebo_on_one_cluster_is_refused(data):
    options = {"cluster": "state", "methods": ["did"], "replications": 2}
    with pytest.raises(dynsel.PanelError, match="no interval to check"):
        dynsel.placebo(data.assign(state=1), *ROLES, **options)
