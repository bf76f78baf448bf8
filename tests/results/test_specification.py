"""A result says what it is an estimate of."""

import inspect
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest

import dynsel

from panels import ROLES, quarter

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


@pytest.mark.parametrize("estimator", [dynsel.estimate, dynsel.did, dynsel.sequential])
def test_it_has_every_argument_and_is_enough_to_estimate_again(data, estimator):
    fit = estimator(data, *ROLES, weights="w", cohorts=[(9, 11)], cluster="state", level=0.9)
    names = set(inspect.signature(estimator).parameters) - {"data", "progress"}
    again = estimator(data, **{name: fit.specification[name] for name in names})
    pd.testing.assert_frame_equal(again.cells, fit.cells, check_exact=True)
    assert fit.specification["version"] == dynsel.__version__ == version("dynsel")


def test_it_is_printed_and_saved_whatever_the_arguments_types(data, tmp_path):
    data = data.assign(t=data["t"].map(quarter), d=data["t"] >= data["g"], **{"y, 2": data["y"]})
    options = {"seed": np.int64(7), "splits": 2, "covariates": "x", "treated": "d"}
    fit = dynsel.estimate(data, "y, 2", "id", "t", history=(quarter(2), "2002Q4"), **options)
    for words in ("outcome='y, 2'", "seed=7", "covariates=['x']", "history=['2001Q2', '2002Q4']"):
        assert words in fit.summary()
    dynsel.save(fit, tmp_path / "fit.parquet")
    assert dynsel.load(tmp_path / "fit.parquet").specification == fit.specification


def test_a_relabelled_result_keeps_its_methods_traits(data):
    fit = replace(dynsel.estimate(data, *ROLES, adjust=True, splits=1), method="DiD-like")
    assert "before the adjustment" in fit.summary()
    assert fit.estimator.is_ours


@pytest.mark.filterwarnings("error")
def test_a_difference_between_outcomes_warns_and_names_both(data):
    of_y, of_x = dynsel.did(data, *ROLES), dynsel.did(data, "x", *ROLES[1:])
    assert not dynsel.difference(of_y, of_y).warnings
    with pytest.warns(dynsel.PanelWarning, match="two outcomes, 'y' and 'x'"):
        gap = dynsel.difference(of_y, of_x)
    assert gap.specification["outcome"] == "y minus x"
    assert all(words in gap.summary() for words in ("outcome='y'", "outcome='x'", "two outcomes"))
