"""An estimate that few units are in is named, whatever the size of its cohort."""

from functools import partial

import numpy as np
import pytest

import dynsel

from panels import ROLES, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

ESTIMATORS = {
    "did": dynsel.did,
    "sequential": dynsel.sequential,
    "paper": partial(dynsel.estimate, splits=2),
    "adjusted": partial(dynsel.estimate, splits=2, adjust=True),
}


def thinned(data, group, period, left=2):
    """In that period, only a few of the group have an outcome."""
    kept = data["id"].isin(data["id"][group].unique()[:left])
    return data[~group | kept | (data["t"] != period)]


def thin(fit):
    return [text.partition(" rest on")[0] for text in fit.warnings if " rest on fewer" in text]


@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
def test_a_cell_with_few_adopters_or_few_donors_is_named(data, estimator):
    fit = partial(estimator, outcome="y", unit="id", time="t", first_treated="g", missing="keep")
    assert thin(fit(data.sample(frac=0.9, random_state=0))) == []
    assert thin(fit(thinned(data, data["g"] == 9, 12))) == ["The effects of cohort 9 in 12"]
    donors = fit(thinned(data, np.isinf(data["g"]), 13))
    assert thin(donors) == ["The effects of cohort 9 in 13, 11 in 13"]
    assert "5 effective donors" in " ".join(donors.warnings)


def test_so_is_an_estimate_before_treatment(data):
    table = thinned(data, data["g"] == 11, 4)
    did, paper = (ESTIMATORS[key](table, *ROLES, missing="keep") for key in ("did", "paper"))
    assert thin(did) == ["The estimates before treatment of cohort 11 in 4, 11 in 5"]
    assert thin(paper) == ["The balance gaps of cohort 11 in 4"]


def test_a_cell_is_judged_by_its_weights_its_clusters_and_its_control_group(data):
    table = thinned(data, data["g"] == 9, 12, left=8)
    eight = table["id"].isin(table.query("g == 9 and t == 12")["id"])
    heavy = np.where(table["id"] == table["id"][eight].min(), 8, 1)
    table = table.assign(w=heavy, state=table["id"].mask(eight, -(table["id"] % 2)))
    did = partial(dynsel.did, table, *ROLES, missing="keep")
    assert thin(did()) == []
    assert thin(did(weights="w")) == thin(did(cluster="state")) == ["The effects of cohort 9 in 12"]
    few = data[np.isfinite(data["g"]) | data["id"].isin(data["id"][data["g"] > 11].unique()[:3])]
    assert "cohort 9 in 9, 9 in 10" in thin(dynsel.did(few, *ROLES, controls="never_treated"))[0]


@pytest.mark.slow
def test_the_corrected_balance_test_keeps_its_size_with_a_lone_adopter():
    rejected = {False: 0, True: 0}
    for seed in range(30):
        data = simulate(seed, n=150, starts=())
        noise = np.random.default_rng(seed).normal(size=len(data))
        data = data.assign(y=noise, g=np.select([data["id"] == 1, data["id"] <= 60], [11, 9], 0))
        for corrected in rejected:
            fit = dynsel.estimate(data, *ROLES, splits=3, small_sample=corrected)
            rejected[corrected] += fit.balance_test()["p_value"][0] < 0.05
    assert rejected[True] <= 6
    assert rejected[False] <= 6
