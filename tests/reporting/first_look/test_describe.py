"""`dynsel.describe` and the warnings on dropped units, against the fits that they foretell."""

import re

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError

from panels import ROLES, quarter, random_adoption

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


def ragged(seed):
    """Units enter late, and every other panel has no never-treated unit."""
    rng = np.random.default_rng(seed)
    data = random_adoption(
        rng.choice([1, 2, 4, 11, 12, 13, 14, *[0] * 3 * (seed % 2)], 150), 15, seed
    )
    entry = rng.integers(3, 9, 150) * (rng.random(150) < 0.7)
    return data[(data["t"] >= entry[data["id"]]) & (rng.random(len(data)) > 0.02)]


def kept(estimator, data, **options):
    return len(estimator(data, *ROLES, **options).sample)


@pytest.mark.parametrize("seed", range(4))
def test_the_counts_are_those_of_real_fits(seed):
    data = ragged(seed)
    given = {"anticipation": seed // 2}
    found = dynsel.describe(data, *ROLES, **given)
    for row in found.settings.to_dict("records"):
        options = given | {"missing": row["missing"], "min_history": row["min_history"]}
        assert row["did"] == kept(dynsel.did, data, **options)
        assert row["sequential"] == kept(dynsel.sequential, data, **options, history_check=False)
    _, keep, late = found.settings.to_dict("records")
    assert keep["paper"] == kept(dynsel.estimate, data, **given, missing="keep", splits=1)

    (warning,) = [each for each in found.warnings if "`missing`" in each]
    expected = [keep["did"], data["id"].nunique(), keep["sequential"], late["sequential"], 5]
    assert list(map(int, re.findall(r"\d+", warning.partition("`missing`")[2]))) == expected
    with_gaps = dynsel.describe(data, *ROLES, **given, missing="keep")
    (warning,) = [each for each in with_gaps.warnings if "`min_history`" in each]
    assert warning.endswith(f" {late['sequential']}.")


def test_min_history_is_not_suggested_where_it_keeps_no_more(data):
    (warning,) = dynsel.describe(data.drop(index=3), *ROLES).warnings
    assert "120 of the 120" in warning
    assert "min_history" not in warning


def test_democracy_leads_to_the_settings_that_keep_97(public_data):
    panel = pd.read_csv(public_data / "democracy.csv"), "y", "wbcode2", "year", "g"
    assert dynsel.describe(*panel).settings["sequential"].tolist() == [37, 43, 97]
    assert re.search("Dropped 79 .*`missing`.* 97 .*`min_history`", dynsel.did(*panel).warnings[0])


def test_paths_and_sizes_follow_weights_gaps_pooling_and_dates(data):
    data = data.drop(index=[3, 40, 77])
    dated = data.assign(
        t=data["t"].map(quarter),
        g=data["g"].replace(np.inf, np.nan).map(quarter, na_action="ignore"),
    )
    options = {"weights": "w", "cluster": "state", "missing": "keep", "anticipation": 1}
    found = dynsel.describe(dated, *ROLES, cohorts=[("2003Q1", "2003Q3")], **options)
    adopters = data[data["g"] < np.inf]
    means = adopters.groupby("t")[["y", "w"]].apply(lambda x: np.average(x["y"], weights=x["w"]))
    path = found.paths[found.paths["cohort"] == "2003Q1–2003Q3"]
    assert path["mean"].tolist() == pytest.approx(means.tolist())
    assert path["time"].tolist() == list(map(quarter, means.index))
    first = found.cohorts.iloc[0]
    assert first[["units", "clusters"]].tolist() == adopters[["id", "state"]].nunique().tolist()
    assert first[["periods_before", "periods_after"]].tolist() == [7, 6]
    assert "missing in 3 of 1,560" in found.summary()


def test_the_map_shows_every_unit_with_the_dropped_last():
    data = random_adoption([0, 4, 3, 0, 3, 0], periods=4).drop(index=17)
    figure = dynsel.describe(data.rename(columns={"y": "$y_{"}), "$y_{", *ROLES[1:]).plot()
    figure.canvas.draw()  # the outcome's name is not read as mathematics
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == list("210354")
    untreated = [[0, 0, 0, 0]] * 3
    expected = [[0, 0, 1, 1], [0, 0, 0, 1], *untreated, [2, 4, 3, 3]]
    assert axes.images[0].get_array().tolist() == expected


def test_a_panel_that_the_given_settings_cannot_use_is_still_described(data):
    found = dynsel.describe(data[data["t"] != 1 + data["id"] % 13], *ROLES)
    assert found.settings["did"].isna().tolist() == [True, False, False]
    assert "No unit has an outcome in every period" in found.warnings[0]
    assert "DiD with missing=keep" in found.table().to_markdown()

    short = dynsel.describe(random_adoption([2] * 10 + [0] * 10, periods=2), *ROLES)
    assert short.cohorts["units"].tolist() == [10, 10]
    assert short.settings["sequential"].isna().all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"weights": "wage"}, "wage"), ({"cohorts": [(9, 9)]}, "outside every cohort")],
)
def test_bad_settings_are_refused(data, options, cause):
    with pytest.raises(PanelError, match=cause):
        dynsel.describe(data, *ROLES, **options)
