"""The distance's job and the estimate's, against one call of the library, without Snakemake."""

import pandas as pd
import pytest

import dynsel
from dynsel.estimators.paper import algorithm
from dynsel.estimators.paper.distances import store_distance
from dynsel.estimators.paper.estimate import (
    build_problem,
    estimate_from_files,
    with_stored_distance,
)
from dynsel.estimators.paper.single_splits import split_paths
from dynsel.panel.build import build_panel
from dynsel.pipeline.jobs.setup import Setup

from panels import NAMED, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

DEFAULTS = {"cohorts": None, "history": None, "missing": "drop", "splits": 1}
POOLED = {"cohorts": [[8, 9], [11, 11]], "history": [2, 6], "missing": "keep"}
EARLY = {"lags": 3, "history": [1, 7]}
# The first adoptions, the settings, and whether the stored distance is the estimate's own.
CASES = {
    "gaps before a pooled cohort": ((9, 11), POOLED, True),
    "the same, anticipated": ((9, 11), POOLED | {"anticipation": 1}, True),
    "a history past a lost cohort": ((3, 9, 11), EARLY, True),
    "the same, with gaps": ((3, 9, 11), EARLY | {"missing": "keep"}, True),
    "the same, pooled": ((3, 9, 11), EARLY | {"cohorts": [[2, 3], [9, 11]]}, True),
    "a lost cohort and no history": ((3, 9, 11), {"lags": 3, "missing": "keep"}, False),
}


def table(starts, settings):
    data = simulate(n=150, starts=starts)
    return data.sample(frac=0.9, random_state=0) if settings["missing"] == "keep" else data


def stored_distance(data, settings, folder):
    """As the rule `pseudo_distance` makes it, from its slice of the config."""
    sample = {name: settings[name] for name in ("missing", "anticipation") if name in settings}
    cohorts = Setup(settings, study=None, project=folder).first_cohort()
    path = folder / "distance.parquet"
    store_distance(build_panel(data, **NAMED, **sample), path, cohorts, settings["history"])
    return path


@pytest.mark.parametrize("case", CASES)
def test_the_jobs_give_the_librarys_numbers(case, tmp_path, monkeypatch):
    starts, settings, is_reused = CASES[case]
    settings = DEFAULTS | settings
    data = table(starts, settings)
    expected = dynsel.estimate(data, **NAMED, **settings)
    path = stored_distance(data, settings, tmp_path)
    if is_reused:
        monkeypatch.delattr(algorithm, "pseudo_distance")
    fit = estimate_from_files([path], [], data, **NAMED, **settings)
    pd.testing.assert_frame_equal(fit.cells, expected.cells, check_exact=True)

    paths = split_paths(with_stored_distance(build_problem(data, **NAMED, **settings), path))
    after = expected.event_study().query("event_time >= 0")["att"].tolist()
    assert paths.query("estimator == 'proposed'")["att"].dropna().tolist() == pytest.approx(after)


@pytest.mark.parametrize("change", [{"denoise": True}, {"history": [3, 7]}])
def test_a_distance_of_another_history_is_never_used(change, data, tmp_path):
    path = stored_distance(data, DEFAULTS, tmp_path)
    assert with_stored_distance(build_problem(data, **NAMED), path).distance is not None
    assert with_stored_distance(build_problem(data, **NAMED, **change), path).distance is None


@pytest.mark.parametrize("last", [7, 11])
def test_a_history_past_a_cohort_that_stays_is_still_refused(last, tmp_path):
    settings = DEFAULTS | {"history": [1, last]}
    data = table((3, 9, 11), settings)
    with pytest.raises(dynsel.PanelError, match="not within the periods before the first cohort"):
        estimate_from_files(
            [stored_distance(data, settings, tmp_path)], [], data, **NAMED, **settings
        )
