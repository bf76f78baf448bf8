"""Estimates within groups, and the differences between those."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.cli.main import main

from panels import ROLES, simulate, wide

quiet = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


@quiet
@pytest.mark.parametrize("estimator", [dynsel.did, dynsel.sequential, dynsel.estimate])
def test_each_group_gets_its_own_estimate_and_a_planted_difference_is_found(estimator):
    data = simulate(n=900)
    data["y"] += (data["t"] >= data["g"]) * (data["region"] == "west")
    groups = dynsel.by_group(estimator, data, "region", *ROLES)
    assert list(groups) == ["north", "south", "west"]
    alone = estimator(data[data["region"] == "south"], *ROLES)
    pd.testing.assert_frame_equal(groups["south"].cells, alone.cells)
    pairs = groups.differences()
    each = groups.overall()
    assert ((pairs["att"] - [0, -1, -1]).abs() < 3 * pairs["se"]).all()
    assert pairs["se"][0] == pytest.approx(np.hypot(*each["se"][:2]))
    assert groups.test()["p_value"][0] < 0.01
    assert "joint test" in groups.table("cohort").to_latex()


@quiet
def test_a_difference_allows_for_clusters_that_span_the_groups():
    data = simulate(n=400, starts=(13,))
    data["state"] = data["state"].mask(data["half"] == 2, data["state"] + 7)  # only some are shared
    data["y"] += np.random.default_rng(0).normal(size=37)[data["state"]] * (data["t"] >= data["g"])
    pair = dynsel.by_group(dynsel.did, data, "half", *ROLES, cluster="state").differences()
    units = data.groupby("id").first().assign(y=wide(data)[13] - wide(data)[12])
    units = units.assign(d=1 * (units["g"] == 13), first=1 * (units["half"] == 1))
    options = {"groups": units["state"], "use_correction": False}
    ols = smf.ols("y ~ d * first", units).fit(cov_type="cluster", cov_kwds=options)
    assert [*pair.loc[0, ["att", "se"]]] == pytest.approx(
        [ols.params["d:first"], ols.bse["d:first"]]
    )


def test_a_group_that_cannot_be_estimated_is_named_and_the_others_go_on():
    data = simulate(n=400)
    kind = np.select([data["id"] <= 3, data["id"] <= 200], [None, "a"], "b")
    kind[(data["id"] > 350) & np.isinf(data["g"])] = "never"
    data = data.assign(kind=kind)[(kind != "b") | (data["g"] != 11)]
    with pytest.warns(PanelWarning) as said:
        groups = dynsel.by_group(dynsel.did, data, "kind", *ROLES, cohorts=[(9, 9), (11, 12)])
    assert (list(groups), list(groups.failures)) == (["a", "b"], ["never"])
    assert "3 of the units have no 'kind'" in str(said[0].message)
    assert "The group 'never' cannot be estimated" in groups.summary()
    windows = [groups[kind].windows([(0, 1)])["att"][0] for kind in "ab"]
    with pytest.warns(PanelWarning, match="pooled"):  # since only one group adopts in 11
        assert groups.differences((0, 1))["att"][0] == pytest.approx(windows[0] - windows[1])


@pytest.mark.parametrize(
    ("by", "cause"),
    [("x", "changes over time"), ("trait", "Cut it into"), ("g", "No group"), ("z", "'z'")],
)
def test_a_column_that_makes_no_groups_is_refused(data, by, cause):
    with pytest.raises(PanelError, match=cause):
        dynsel.by_group(dynsel.did, data, by, *ROLES)


@quiet
def test_the_command_writes_the_groups_for_stata_too(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.assign(id=data["id"].map("é{:03}".format)).to_csv("panel.csv")
    words = "estimate panel.csv --outcome y --unit id --time t --first-treated g --out out"
    more = "--method sequential --by half --tables dta csv --figures svg"
    assert main([*words.split(), *more.split()]) == 0
    expected = dynsel.by_group(dynsel.sequential, data, "half", *ROLES).differences()
    np.testing.assert_allclose(pd.read_stata("out/group_differences.dta")["se"], expected["se"])
    endings = {path.suffix for path in tmp_path.glob("out/*")}
    assert endings == {".csv", ".dta", ".svg", ".tex", ".html", ".txt", ".parquet"}
    for path in tmp_path.glob("out/*.dta"):
        stata = pd.read_stata(path)
        text = pd.read_csv(path.with_suffix(".csv"))
        assert stata.shape == text.shape
        assert stata.empty or "unit" not in text or stata["unit"].tolist() == text["unit"].tolist()


@quiet
@pytest.mark.parametrize("order", [["west", "unused", "north", "south"], [3, 9, 1, 2]])
def test_the_groups_keep_the_order_of_a_categorical(data, order):
    kinds = pd.Categorical(data["region"], ["west", "unused", "north", "south"])
    groups = dynsel.by_group(dynsel.did, data.assign(k=kinds.rename_categories(order)), "k", *ROLES)
    assert list(groups) == groups.overall()["group"].tolist() == [order[0], *order[2:]]


@quiet
def test_groups_of_one_cluster_have_no_errors_and_stay_out_of_the_test(data):
    lone = dynsel.by_group(dynsel.sequential, data, "half", *ROLES, cluster="half")
    assert lone.differences()[["se", "ci_low", "p_value"]].isna().all(axis=None)
    assert "too few clusters to test" in lone.summary()
    assert "*" not in str(lone.table())
    data = data.assign(state=data["state"].mask(data["region"] == "west", 99))
    some, others = (
        dynsel.by_group(dynsel.did, rows, "region", *ROLES, cluster="state")
        for rows in (data, data[data["region"] != "west"])
    )
    pd.testing.assert_frame_equal(some.test(), others.test())


@quiet
def test_groups_are_saved_one_at_a_time(data, tmp_path):
    groups = dynsel.by_group(dynsel.did, data, "half", *ROLES)
    path = tmp_path / "group.parquet"
    with pytest.raises(PanelError, match="each group's result"):
        dynsel.save(groups, path)
    with pytest.raises(PanelError, match="each group's result"):
        dynsel.difference(groups, groups[1])
    dynsel.save(groups[1], path)
    pd.testing.assert_frame_equal(dynsel.load(path).cells, groups[1].cells)
