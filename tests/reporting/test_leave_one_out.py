"""`leave_one_out`, against plain estimates on the other units' rows."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import leave_one_out
from dynsel.reporting.robustness.figure import leave_one_out_figure

from panels import quarter, random_adoption, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

COLUMNS = ("y", "id", "t", "g")


@pytest.fixture(scope="module")
def states():
    """Unit 0 is a cohort of its own, and the only one to reach event time 4."""
    return random_adoption([5] + [7] * 4 + [0] * 7, 9)


@pytest.mark.parametrize(
    "estimator", [dynsel.did, dynsel.sequential, partial(dynsel.estimate, splits=1)]
)
def test_each_refit_is_the_estimate_without_that_cluster(estimator):
    data = simulate(n=160)
    data = data.assign(state="s" + (data["id"] % 4).astype(str), w=1 + data["id"] % 3)
    data = data.drop(index=data.index[::41])
    options = {"cluster": ["id", "state"], "weights": "w", "missing": "keep", "anticipation": 1}
    refits = leave_one_out(estimator, data, *COLUMNS, event_times=(0, 1), **options)
    assert sorted(refits.effects["left_out"]) == ["s0", "s1", "s2", "s3"]
    for row in refits.effects.iloc[[0, -1]].itertuples():
        rest = estimator(data[data["state"] != row.left_out], *COLUMNS, **options)
        expected = rest.overall(event_times=(0, 1)).iloc[0]
        assert (row.att, row.se) == pytest.approx((expected["att"], expected["se"]))


def test_one_country_carries_democracys_long_run_effect(public_data):
    data = pd.read_csv(public_data / "democracy.csv")
    options = {"missing": "keep", "min_history": 5, "window": (20, 24), "count": 8}
    refits = leave_one_out(dynsel.sequential, data, "y", "wbcode2", "year", "g", **options)
    assert round(refits.whole["att"]) == 35
    assert round(refits.effects["att"][0]) == 20
    assert f"but not without wbcode2 {refits.effects['left_out'][0]}" in refits.reading()


def test_a_refused_refit_keeps_its_row_and_its_reason(states):
    with pytest.warns(dynsel.PanelWarning, match="without 0.*window"):
        refits = leave_one_out(dynsel.did, states, *COLUMNS, window=(0, 4))
    assert len(refits.effects) == 12
    last = refits.effects.iloc[-1]
    assert last["left_out"] == 0
    assert np.isnan(last["att"])
    assert "window" in last["refusal"]
    assert refits.table(count=1).table.blocks[-1].rows[-1][0] == "0"
    assert last["refusal"] in refits.reading()
    (axes,) = leave_one_out_figure(refits).axes
    labels = [int(label.get_text()) for label in axes.get_yticklabels()]
    drawn = axes.lines[1].get_xdata()
    np.testing.assert_allclose(drawn, refits.effects.set_index("left_out")["att"][labels])
    assert labels[-1] == 0


def test_a_listed_cohort_may_lose_its_only_adopter_in_a_dated_panel(states):
    dates = states["g"].map(quarter).where(states["g"] > 0)
    dated = states.assign(t=states["t"].map(quarter), g=dates)
    cohorts = [(quarter(5), quarter(5)), (quarter(6), quarter(7))]
    effects = leave_one_out(dynsel.did, dated, *COLUMNS, cohorts=cohorts).effects
    expected = dynsel.did(states[states["id"] > 0], *COLUMNS, cohorts=[(6, 7)]).overall()
    assert effects.set_index("left_out")["att"][0] == pytest.approx(expected["att"][0])


def test_a_large_panel_refits_only_the_most_influential():
    data = random_adoption([3] * 50 + [0] * 100, 4)
    data.loc[(data["id"] == 77) & (data["t"] >= 3), "y"] += 30
    refits = leave_one_out(dynsel.did, data, *COLUMNS)
    assert len(refits.effects) == 20
    assert refits.effects["left_out"][0] == 77
    assert refits.effects["change"][0] == pytest.approx(0.3, abs=0.03)
    assert "20 of its 150" in refits.table().table.note


def test_a_giant_is_chosen_although_it_hides_its_influence():
    data = random_adoption([3] * 10 + [0] * 10, 4, noise=0.1)
    data["w"] = np.where(data["id"] == 4, 1e4, 1)
    data.loc[(data["id"] == 4) & (data["t"] >= 3), "y"] += 3
    effects = leave_one_out(dynsel.did, data, *COLUMNS, weights="w", count=1).effects
    assert effects["left_out"].tolist() == [4]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"count": 0}, "`count`"),
        ({"window": (0, 1), "event_times": (0, 1)}, "`window`"),
        ({"distance": np.zeros((12, 12))}, "`distance`"),
        ({"cluster": "absent"}, "absent"),
    ],
)
def test_bad_arguments_are_refused(states, options, name):
    with pytest.raises(dynsel.PanelError, match=name):
        leave_one_out(dynsel.did, states, *COLUMNS, **options)


def test_influential_names_the_cluster_that_a_refit_finds(tmp_path):
    data = random_adoption([4] * 30 + [0] * 30, 5, noise=0.1)
    data["state"] = pd.Categorical("s" + (data["id"] % 10).astype(str))
    data.loc[(data["state"] == "s3") & (data["g"] > 0) & (data["t"] >= 4), "y"] += 5
    data = data.drop(index=0)  # so that a unit is dropped, and the others' names must move up
    refits = leave_one_out(dynsel.did, data, *COLUMNS, cluster="state", count=1)
    assert refits.effects["left_out"].tolist() == ["s3"]
    dynsel.save(refits.result, tmp_path / "fit.parquet")
    for result in (refits.result, dynsel.load(tmp_path / "fit.parquet")):
        units = result.influential(count=59)
        assert units["cluster"].tolist() == [f"s{unit % 10}" for unit in units["unit"]]
        top = result.influential(1, by_cluster=True).iloc[0]
        assert (top["cluster"], top["adopters"]) == ("s3", 3)
        summed = units.loc[units["cluster"] == "s3", "influence"].sum()
        assert top["influence"] == pytest.approx(summed)
    with pytest.raises(dynsel.PanelError, match="`cluster`"):
        dynsel.did(data, *COLUMNS).influential(by_cluster=True)
