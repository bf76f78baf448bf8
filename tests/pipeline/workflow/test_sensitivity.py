"""Each row of the sensitivity table is the library's estimate under that one change."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.estimators.paper.single_splits import split_windows
from dynsel.replication.bailey.counties import build_county_panel
from dynsel.runtime.table_files import read_parquet

from running import QUICK, planned

WINDOWS = [(1, 5), (6, 10), (11, 15)]
DESIGN = {"outcome": "gfr", "unit": "fips", "time": "year", "first_treated": "grant_year"}
DESIGN |= {"cohorts": [(1965, 1967), (1968, 1969), (1970, 1973)], "weights": "women"}
CHANGES = {
    "Baseline": {},
    "History 1946–64": {"history": (1946, 1964)},
    "History 1959–64": {"history": (1959, 1964)},
    "One lag": {"lags": 1},
    "κ = 0.15": {"kappa": 0.15},
    "κ = 0.25": {"kappa": 0.25},
    "Tilted weights": {"weighting": "tilted"},
    "No weights": {"weights": None},
    "Single cross-fitting": {"cross_fitting": "single"},
}

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


@pytest.fixture(scope="module")
def panel(sources):
    return build_county_panel(sources["fertility"], sources["natality"])[0]


def fit(panel, **change):
    return dynsel.estimate(panel, **(DESIGN | {"lags": 3, "splits": 2} | change))


def test_every_row(bailey, sources, panel):
    revised, _ = build_county_panel(sources["fertility"], sources["natality"], "POPF_FIXED")
    expected = {name: fit(panel, **change) for name, change in CHANGES.items()} | {
        "Revised female population": fit(revised),
        "Undefined scores left out": fit(panel, unmatched="drop"),
        "Three lags as a vector": fit(panel, lags=[1, 2, 3]),
        "Triangular kernel": fit(panel, kernel="triangular"),
        "Adjusted estimator (ours)": fit(panel, adjust=True),
        "Sequential estimator (ours)": dynsel.sequential(panel, **DESIGN),
        "DiD, not yet treated": dynsel.did(panel, **DESIGN),
        "DiD, never treated": dynsel.did(panel, **DESIGN, controls="never_treated"),
    }
    table = pd.read_csv(bailey / "results/bailey/tables/sensitivity.csv").set_index("specification")
    assert table.index.unique().tolist() == list(expected)
    assert table.query("first == 1")["att"].is_unique
    for name, result in expected.items():
        np.testing.assert_allclose(
            table.loc[name, ["att", "se"]], result.windows(WINDOWS)[["att", "se"]]
        )


def test_specifications_with_one_history_share_a_distance(bailey):
    own = {path.parent.name for path in bailey.glob("data/processed/bailey/*/*/distance.parquet")}
    assert own == {"history_1946", "history_1959", "revised"}
    jobs = planned(bailey, "sensitivity", "--forceall", *QUICK, "history=[1946,1964]")
    assert (jobs["alternative_distance"], jobs["alternative_estimate"]) == (2, 11)


def test_single_splits_are_the_librarys_splits(bailey, panel):
    stored = read_parquet(bailey / "results/bailey/estimates/single_splits.parquet")
    singles = split_windows(stored, WINDOWS).set_index(["estimator", "split"]).sort_index()
    first = fit(panel, splits=1)
    gap = dynsel.difference(first, dynsel.did(panel, **DESIGN))
    for name, result in [("proposed", first), ("not_yet_treated", gap)]:
        ours = singles.loc[(name, 1), ["att", "se"]]
        np.testing.assert_allclose(ours, result.windows(WINDOWS)[["att", "se"]])
    spread = singles.loc["proposed"].groupby("first")["att"].agg(["mean", "std"])
    np.testing.assert_allclose(spread, fit(panel, splits=8).windows(WINDOWS)[["att", "split_sd"]])
