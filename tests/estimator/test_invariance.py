"""Changes to the data, or to the machine, that must not change the answer."""

import numba
import numpy as np
import pandas as pd
import pytest

import dynsel

from panels import ROLES, assert_same_cells, simulate

pytestmark = pytest.mark.filterwarnings("ignore:Overlap is poor")  # the panels are small


def fit(data, **options):
    return dynsel.estimate(data, *ROLES, weights="w", lags=2, splits=3, covariates="x", **options)


@pytest.fixture(params=range(4))
def data(request):
    return simulate(request.param)


def test_a_common_time_trend(data):
    trend = np.random.default_rng(0).normal(size=14).cumsum() * 1000
    assert_same_cells(fit(data.assign(y=data["y"] + trend[data["t"]])), fit(data))


def test_row_order(data):
    shuffled = data.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(fit(shuffled).cells, fit(data).cells, check_exact=True)


def test_the_order_of_an_ids_categories(data):
    reordered = data.assign(id=pd.Categorical(data["id"], categories=range(120, 0, -1)))
    pd.testing.assert_frame_equal(fit(reordered).cells, fit(data).cells, check_exact=True)


def test_thread_count(data):
    threads = numba.get_num_threads()
    if threads == 1:
        pytest.skip("only one thread is available")
    many = fit(data)
    numba.set_num_threads(1)
    try:
        pd.testing.assert_frame_equal(fit(data).cells, many.cells, check_exact=True)
    finally:
        numba.set_num_threads(threads)


@pytest.mark.parametrize("scale", [1e-6, 1234.5])
def test_effects_scale_with_the_outcomes_units(data, scale):
    assert_same_cells(fit(data.assign(y=data["y"] * scale)), fit(data), scale)


@pytest.mark.parametrize("weighting", ["score", "tilted"])
def test_the_units_of_weights_and_covariates(data, weighting):
    rescaled = data.assign(w=data["w"] * 1e6, x=(data["x"] * 1e-3 + 7).astype(object))
    assert_same_cells(fit(rescaled, weighting=weighting), fit(data, weighting=weighting))


def test_treated_outcomes_never_serve_as_controls(data):
    """Adding to every treated outcome adds exactly that to every effect."""
    before, after = fit(data), fit(data.assign(y=data["y"] + 50 * (data["t"] >= data["g"])))
    np.testing.assert_allclose(after.cells["att"], before.cells["att"] + 50)
    np.testing.assert_allclose(after.cells["se"], before.cells["se"])
