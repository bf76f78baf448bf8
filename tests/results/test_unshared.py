"""Differences between results that do not have the same units or cells."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.reporting.comparison import Comparison
from dynsel.reporting.horizons import horizon_table

from panels import ROLES, random_adoption, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

AVERAGES = {
    "overall": lambda fit: fit.overall(),
    "range": lambda fit: fit.overall(event_times=(1, 3)),
    "event study": lambda fit: fit.event_study(),
    "balanced": lambda fit: fit.event_study(balanced=2),
    "windows": lambda fit: fit.windows([(0, 0), (1, 6)]),
    "cohorts": lambda fit: fit.by_cohort(),
}


def late_entrants(seed=0):
    """Thirty adopters with a larger effect enter too late for the sequential estimator."""
    data = random_adoption([8] * 20 + [13] * 45 + [0] * 60, periods=16, seed=seed)
    is_late = data["id"].between(35, 64)
    data["y"] += 3 * (is_late & (data["t"] >= 13))
    data = data[~is_late | (data["t"] > 10)]
    options = {"missing": "keep", "min_history": 5}
    return dynsel.sequential(data, *ROLES, **options), dynsel.did(data, *ROLES, **options)


@pytest.fixture(scope="module")
def fits():
    return late_entrants()


def note_of(table):
    return " ".join(str(table).split())


@pytest.mark.parametrize("name", AVERAGES)
def test_with_other_adopters_every_average_is_the_gap_between_the_two(fits, name):
    ours, did = fits
    average = AVERAGES[name]
    gap = average(ours)["att"] - average(did)["att"]
    np.testing.assert_allclose(average(dynsel.difference(ours, did))["att"], gap)
    np.testing.assert_allclose(average(dynsel.difference(did, ours))["att"], -gap)


def test_the_error_of_such_a_gap_is_that_of_the_two_influence_functions():
    """With one cohort's adopters cut, DiD's overall effect has an influence function by hand."""
    data = random_adoption([5] * 20 + [6] * 40 + [0] * 40, periods=6, growth=3)
    outcomes = data.pivot(index="id", columns="t", values="y")
    start = data.groupby("id")["g"].first()

    def influence(units):
        cells = [(5, 5), (5, 6), (6, 6)]
        total = sum((start[units] == cohort).sum() for cohort, _ in cells)
        scores = pd.Series(0.0, outcomes.index)
        counts = pd.Series(0.0, outcomes.index)
        for cohort, time in cells:
            change = outcomes[time] - outcomes[cohort - 1]
            adopter = units & (start == cohort)
            odds = (start == 0) * adopter.sum() / (start == 0).sum()
            scores += (adopter - odds) * (change - change[start == 0].mean())
            counts += adopter
        return (scores - counts * scores.sum() / total) / total

    few = ~start.index.isin(range(30, 60))
    whole = dynsel.did(data, *ROLES, controls="never_treated", small_sample=False)
    part = dynsel.did(
        data[data["id"].isin(start.index[few])],
        *ROLES,
        controls="never_treated",
        small_sample=False,
    )
    dropped = pd.DataFrame({"unit": start.index[~few], "first_treated": 6.0, "reason": "late"})
    gap = dynsel.difference(whole, replace(part, dropped=dropped))
    expected = np.linalg.norm(influence(start >= 0) - influence(few & (start >= 0)))
    assert gap.overall()["se"][0] == pytest.approx(expected)


def test_a_difference_of_such_differences_adds_up_too(fits):
    gap = dynsel.difference(*fits)
    doubled = dynsel.difference(gap, dynsel.difference(*reversed(fits)))
    np.testing.assert_allclose(doubled.overall()[["att", "se"]], 2 * gap.overall()[["att", "se"]])


def test_the_difference_and_its_table_say_that_the_adopters_differ(fits):
    with pytest.warns(dynsel.PanelWarning, match="first.*Sequential.* 30 of the 65 adopters"):
        dynsel.difference(*fits)
    table = horizon_table(Comparison(fits, "y"), None)
    ours, did, gap = table.data["att"].to_numpy().reshape(3, -1)
    np.testing.assert_allclose(gap, ours - did)
    assert "(ours) leaves out 30 of the 65 adopters" in table.note


def test_a_trimmed_side_keeps_its_own_weights():
    data = simulate(n=300)
    giants = data["id"].isin(data.loc[data["g"] == 9, "id"].unique()[:10])
    data["y"] += 40 * giants + 5 * (data["t"] >= 11) * (data["g"] == 11)
    trimmed = dynsel.sequential(data, *ROLES, trim=True)
    did = dynsel.did(data, *ROLES)
    assert trimmed.overall()["trimmed_share"][0] > 0
    gap = trimmed.overall()["att"] - did.overall()["att"]
    np.testing.assert_allclose(dynsel.difference(trimmed, did).overall()["att"], gap)


def test_a_cohort_that_one_side_lacks_is_named_wherever_they_are_compared():
    data = simulate(n=200, starts=(2, 9))
    fits = dynsel.sequential(data, *ROLES), dynsel.did(data, *ROLES)
    with pytest.warns(dynsel.PanelWarning, match="no estimate for cohort 2.* both results have"):
        dynsel.difference(*fits)
    note = horizon_table(Comparison(fits, "y"), None).note
    assert "both results have" in note
    for text in (note, note_of(dynsel.table(fits))):
        assert "Sequential estimator (ours) has no estimate for cohort 2." in text


def test_results_on_one_sample_get_no_such_words(data):
    fits = dynsel.sequential(data, *ROLES), dynsel.did(data, *ROLES)
    assert set(dynsel.difference(*fits).warnings) == {*fits[0].warnings, *fits[1].warnings}
    pooled = dynsel.did(data, *ROLES, cohorts=[(9, 11)])
    for text in (horizon_table(Comparison(fits, "y"), None).note, dynsel.table([*fits, pooled])):
        assert "no estimate" not in note_of(text)
        assert "leaves out" not in note_of(text)


def test_groups_that_cover_different_event_times_say_so():
    data = random_adoption([4, 7, 0, 0] * 20, periods=8, noise=0.1, growth=1)
    data["kind"] = np.where(data["id"] % 2, "late", "early")
    groups = dynsel.by_group(dynsel.did, data, "kind", *ROLES)
    words = "0–4 in 'early'; 0–1 in 'late'"
    for compare in (groups.differences, groups.test):
        with pytest.warns(dynsel.PanelWarning, match=words):
            compare()
    assert words in groups.summary()
    assert words in note_of(groups.table())
    assert "early has no estimate for cohort 7" in note_of(groups.table())
    assert "different event times" not in groups.summary(event_times=(0, 1))


def test_a_saved_difference_keeps_each_sides_weights(fits, tmp_path):
    gap = dynsel.difference(*fits)
    dynsel.save(gap, tmp_path / "gap.parquet")
    loaded = dynsel.load(tmp_path / "gap.parquet")
    for average in AVERAGES.values():
        pd.testing.assert_frame_equal(average(loaded), average(gap))
