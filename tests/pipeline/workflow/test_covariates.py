"""A study's covariates, lags and kernel reach each estimator that they are for."""

import numpy as np
import pandas as pd
import pytest
import yaml

import dynsel

from panels import NAMED, ROLES, assert_same_cells, simulate
from running import snakemake

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


def test_each_estimator_and_the_placebo_get_their_own_covariates(tmp_path):
    data = simulate(n=300)
    data.to_csv(tmp_path / "panel.csv")
    ours = {"covariates": ["x"], "covariate_lags": {"x": [0, 1]}}
    paper = {"lags": [1, 2], "kernel": "triangular", "rescale": False, "clip": 1, "splits": 2}
    paper |= {"h_m": [1, 2, 4], "h_pi": [2, 8]}
    shared = {"methods": ["did", "sequential", "paper"], "did_covariates": ["trait"]}
    config = NAMED | ours | paper | shared | {"study": "mine", "data": "panel.csv"}
    config |= {"placebo": True, "placebo_replications": 2, "placebo_splits": 2}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config))
    snakemake(tmp_path, "--configfile", "mine.yaml")

    results = tmp_path / "results/mine"
    expected = {
        "sequential": dynsel.sequential(data, *ROLES, **ours),
        "proposed": dynsel.estimate(data, *ROLES, **ours, **paper),
        "did_not_yet_treated": dynsel.did(data, *ROLES, covariates="trait"),
    }
    for name, fit in expected.items():
        assert_same_cells(dynsel.load(results / f"estimates/{name}.parquet"), fit)
    for table in ("att_by_horizon", "side_by_side"):
        assert "trait, read in the base period" in (results / f"tables/{table}.html").read_text()

    fakes = dynsel.placebo(data, *ROLES, **ours, **paper, **shared, replications=2).table
    pd.testing.assert_frame_equal(pd.read_csv(results / "tables/placebo.csv"), fakes)
    plain = dynsel.placebo(data, *ROLES, methods="did", replications=2).table
    adjusted = fakes[fakes["estimator"].isin(plain["estimator"])]
    assert not np.isclose(adjusted["bias"], plain["bias"]).any()
