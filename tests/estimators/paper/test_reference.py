import numpy as np
import pandas as pd
import pytest

import dynsel

from running import ROOT

POOLED = {"lags": 3, "weights": "weight", "cohorts": [(1965, 1967), (1968, 1969), (1970, 1973)]}
CASES = {"block": {}, "binary": {}, "yearly": {}, "pooled_weighted": POOLED}
VARIANTS = {"adjust": {"adjust": True, "small_sample": False}, "drop": {"unmatched": "drop"}}


@pytest.mark.filterwarnings("ignore:Cohorts 1973 have fewer")
@pytest.mark.filterwarnings("ignore:Overlap is poor")
@pytest.mark.parametrize("case", CASES)
def test_matches_the_reference(case):
    folder = ROOT / "tests/reference" / case
    panel, cells, windows, bandwidths = (
        pd.read_csv(folder / f"{name}.csv") for name in ("panel", "cells", "windows", "bandwidths")
    )
    fit = dynsel.estimate(panel, "y", "unit", "time", "first_treated", folds="fold", **CASES[case])

    keys = ["cohort", "time", "event_time"]
    pd.testing.assert_frame_equal(fit.cells[keys], cells[keys])
    np.testing.assert_allclose(fit.diagnostics[bandwidths.columns], bandwidths, rtol=1e-7)
    our_windows = fit.windows(list(zip(windows["first"], windows["last"], strict=True)))
    for ours, theirs in [(fit.cells, cells), (our_windows, windows)]:
        for column in ("att", "se"):
            assert ((ours[column] - theirs[column]).abs() < 1e-4 * theirs["se"]).all()


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_matches_its_reference(case, variant):
    folder = ROOT / "tests/reference" / case
    panel = pd.read_csv(folder / "panel.csv")
    cells = pd.read_csv(folder / f"cells_{variant}.csv")
    options = CASES[case] | {"folds": "fold"} | VARIANTS[variant]
    fit = dynsel.estimate(panel, "y", "unit", "time", "first_treated", **options)
    for column in ("att", "se"):
        assert ((fit.cells[column] - cells[column]).abs() < 1e-4 * cells["se"]).all()


LISTS = {"h_m": [0.3, 0.45, 0.7, 1, 1.5, 3], "h_pi": [0.5, 1, 2, 4]}
WITH_A_COVARIATE = {
    "vector": {"lags": [1, 2]},
    "no_lag": {"lags": 0, "covariate_lags": [0, 1]},
    "printed": {"lags": 0, "rescale": False} | LISTS,
    "triangular": {"kernel": "triangular"},
    "biweight": {"kernel": "biweight"} | LISTS,
}


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize("case", WITH_A_COVARIATE)
def test_the_papers_other_inputs_match_their_references(case):
    folder = ROOT / "tests/reference/covariate"
    panel = pd.read_csv(folder / "panel.csv")
    cells = pd.read_csv(folder / f"cells_{case}.csv")
    options = {"covariates": "x", "covariate_lags": 0, "folds": "fold"} | WITH_A_COVARIATE[case]
    fit = dynsel.estimate(panel, "y", "unit", "time", "first_treated", **options)
    for column in ("att", "se"):
        assert ((fit.cells[column] - cells[column]).abs() < 1e-4 * cells["se"]).all()
    chosen = fit.diagnostics.set_index("cohort").loc[cells["cohort"], ["h_m", "h_pi"]]
    np.testing.assert_allclose(chosen, cells[["h_m", "h_pi"]], rtol=1e-7)
