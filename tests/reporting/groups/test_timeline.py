"""All groups count the whole table's periods, and a warning tells of unequal exposure."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning

from panels import ROLES, quarter, random_adoption

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

each_estimator = pytest.mark.parametrize(
    "estimator", [dynsel.did, dynsel.sequential, partial(dynsel.estimate, splits=2)]
)


def two_kinds(*adoptions):
    """Kinds a and b, alike in their adoptions, whose effect is 2 and grows by 1 in each period."""
    data = random_adoption(np.repeat([*adoptions, 0] * 30, 2), periods=19, noise=0.1, growth=1)
    return data.assign(kind=np.where(data["id"] % 2, "b", "a"))


@each_estimator
@pytest.mark.parametrize("lack", ["odd periods", "even periods", "one period", "blank outcomes"])
def test_event_time_means_the_same_in_a_group_that_lacks_periods(estimator, lack):
    data = two_kinds(13)
    lacking = {"odd periods": data["t"] % 2 == 1, "even periods": data["t"] % 2 == 0}
    lacking = lacking.get(lack, data["t"] == 14) & (data["kind"] == "b")
    data = data.assign(y=data["y"].mask(lacking)) if lack == "blank outcomes" else data[~lacking]
    groups = dynsel.by_group(estimator, data, "kind", *ROLES, missing="keep")
    cells = groups["b"].cells
    assert (cells["event_time"] == cells["time"] - 13).all()
    assert (cells["att"].round() == 2 + cells["event_time"]).all()
    shared = cells["event_time"].iloc[1]
    assert abs(groups.differences((shared, shared))["att"][0]) < 0.2
    assert "The group 'b' has no outcomes in" in groups.summary()
    with pytest.raises(PanelError, match="In the group 'b'"):
        groups.test((0, 3))


def test_dates_are_read_once_though_a_group_alone_would_look_yearly():
    data = two_kinds(10)
    data = data[(data["kind"] == "a") | (data["t"] % 4 == 1)]
    dates = {t: quarter(t).start_time for t in range(1, 20)}
    data = data.assign(t=data["t"].map(dates), g=data["g"].map(dates))
    groups = dynsel.by_group(dynsel.did, data, "kind", *ROLES, missing="keep")
    assert groups["b"].cells["event_time"].tolist() == [3, 7]


def test_a_group_with_a_hole_is_left_out_unless_gaps_are_kept():
    data = two_kinds(13).query("kind == 'a' or t != 14")
    groups = dynsel.by_group(dynsel.did, data, "kind", *ROLES)
    assert list(groups) == ["a"]
    assert "set `missing` to 'keep'" in groups.failures["b"]


@each_estimator
@pytest.mark.parametrize("periods", ["t > 3", "t < 17"])
def test_a_group_that_starts_later_or_ends_earlier_is_compared(estimator, periods):
    data = two_kinds(13).query(f"kind == 'a' or {periods}")
    data = data.assign(state=data["id"] // 6)
    groups = dynsel.by_group(estimator, data, "kind", *ROLES, cluster="state")
    alone = estimator(data[data["kind"] == "b"], *ROLES, cluster="state")
    pd.testing.assert_frame_equal(groups["b"].cells, alone.cells)
    assert abs(groups.differences((0, 3))["att"][0]) < 0.2
    assert ("overall effects may average" in groups.summary()) == (periods == "t < 17")


def test_clusters_that_come_with_the_estimator_span_the_groups_too(data):
    given = dynsel.by_group(dynsel.did, data, "half", *ROLES, cluster="state")
    bound = dynsel.by_group(partial(dynsel.did, cluster="state"), data, "half", *ROLES)
    pd.testing.assert_frame_equal(bound.differences(), given.differences())


def test_an_error_names_the_row_of_the_whole_table():
    data = two_kinds(13).assign(x=1.0, w=1.0)
    data.loc[30, ["x", "w"]] = np.inf
    groups = dynsel.by_group(dynsel.did, data, "kind", *ROLES, covariates="x")
    assert "data row 31" in groups.failures["b"]
    with pytest.raises(PanelError, match="data row 31"):
        dynsel.by_group(dynsel.did, data, "kind", *ROLES, weights="w")


@pytest.mark.parametrize("cohorts", [[(10, 14)], [(10, 12), (14, 14)]])
def test_pooled_cohorts_that_hide_unequal_exposure_get_a_warning(cohorts):
    data = two_kinds(10, 12, 14)
    alike = dynsel.by_group(dynsel.did, data, "kind", *ROLES, cohorts=cohorts)
    assert "pooled" not in alike.summary()
    data = data[(data["g"] == 0) | ((data["kind"] == "a") == (data["g"] < 14))]
    groups = dynsel.by_group(dynsel.did, data, "kind", *ROLES, cohorts=cohorts)
    for compare in (groups.differences, groups.test):
        with pytest.warns(PanelWarning, match="group 'a' have been treated for up to") as said:
            compare((0, 2))
    bias = groups.differences((0, 2))["att"][0]
    assert f"{round(bias):.1f} periods longer" in str(said[0].message)
    assert "treated longer than others" in groups.table().to_markdown()


def test_the_cohort_test_warns_of_pooled_cohorts_too():
    fit = dynsel.did(two_kinds(10, 12, 14), *ROLES, cohorts=[(10, 12), (14, 14)])
    with pytest.warns(PanelWarning, match="pooled"):
        fit.cohort_test((0, 2))


def test_one_group_may_start_later_while_the_other_ends_earlier():
    data = two_kinds(13).query("(kind == 'a' and t > 2) or (kind == 'b' and t < 18)")
    groups = dynsel.by_group(dynsel.did, data, "kind", *ROLES)
    for kind, rows in data.groupby("kind"):
        pd.testing.assert_frame_equal(groups[kind].cells, dynsel.did(rows, *ROLES).cells)


@pytest.mark.parametrize("periods", ["t > 0", "kind == 'a' or t != 15"])
def test_a_period_that_one_group_spells_in_its_own_way_keeps_its_place(periods):
    data = two_kinds(13).query(periods).iloc[::-1]
    months = {t: (pd.Period("2009-12") + t).strftime("%b %Y") for t in range(1, 20)}
    plain = data.assign(t=data["t"].map(months), g=data["g"].map(months))
    odd = (data["kind"] == "b") & (data["t"] == 12)
    spelled = plain.assign(t=plain["t"].mask(odd, "Dec\xa02010"))
    found, expected = (
        dynsel.by_group(dynsel.did, table, "kind", *ROLES, missing="keep")["b"].cells
        for table in (spelled, plain)
    )
    pd.testing.assert_frame_equal(found, expected)


def changing(change):
    """An estimator that first changes the rows that it is given."""
    return lambda rows, *roles, **options: dynsel.did(change(rows), *roles, **options)


CHANGES = {
    "earlier adoption": lambda rows: rows.assign(g=rows["g"].replace(13, 9)),
    "other ids": lambda rows: rows.assign(id=1000 - rows["id"]),
    "a period less": lambda rows: rows[rows["t"] != 15],
    "a blank period": lambda rows: rows.assign(y=rows["y"].mask(rows["t"] == 15)),
    "a merge": lambda rows: rows.merge(pd.DataFrame({"t": range(19, 0, -1)})).iloc[::-1],
    "other periods": lambda rows: rows.assign(t=rows["t"] + 1),
    "longer periods": lambda rows: rows[rows["t"] % 2 == 1].eval("t = t // 2 + 1\ng = g // 2"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_that_the_estimator_makes_to_the_rows_counts(change):
    data = two_kinds(13)
    estimator = changing(CHANGES[change])
    groups = dynsel.by_group(estimator, data, "kind", *ROLES)
    alone = [estimator(rows, *ROLES) for _, rows in data.groupby("kind")]
    pd.testing.assert_frame_equal(groups["b"].cells, alone[1].cells)
    gap = alone[0].overall()["att"][0] - alone[1].overall()["att"][0]
    assert groups.differences()["att"][0] == pytest.approx(gap)
    assert "has no outcomes in" not in groups.summary()


@pytest.mark.parametrize("change", list(CHANGES)[:5])
def test_a_changed_group_still_counts_the_period_that_it_lacks(change):
    data = two_kinds(13).query("kind == 'a' or t != 14")
    groups = dynsel.by_group(changing(CHANGES[change]), data, "kind", *ROLES, missing="keep")
    keys = ["cohort", "time", "event_time"]
    expected = groups["a"].cells.query("time != 14")[keys].reset_index(drop=True)
    pd.testing.assert_frame_equal(groups["b"].cells[keys], expected)


def test_changes_that_cannot_be_followed_are_refused():
    data = two_kinds(13).query("kind == 'a' or t != 14").eval("state = id // 4")
    shifted = changing(CHANGES["other periods"])
    groups = dynsel.by_group(shifted, data, "kind", *ROLES, missing="keep")
    assert "changed the periods in 't'" in groups.failures["b"]
    coarser = changing(lambda rows: rows.eval("state = state // 2"))
    with pytest.raises(PanelError, match=r"changed .* clusters in \['state'\]"):
        dynsel.by_group(coarser, data, "kind", *ROLES, cluster="state", missing="keep")


def test_a_groups_rows_are_a_plain_table_afterwards():
    data = two_kinds(13).query("kind == 'a' or t != 14")
    given = []
    dynsel.by_group(changing(lambda rows: given.append(rows) or rows), data, "kind", *ROLES)
    assert given[1].attrs == {}
    assert dynsel.did(given[1], *ROLES).cells["event_time"].tolist() == list(range(6))
