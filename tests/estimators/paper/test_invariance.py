"""Changes to the data that must not change the answer."""

import numpy as np
import pandas as pd
import pytest

import dynsel

from panels import ROLES, assert_same_cells, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")  # the panels are small


@pytest.fixture(params=["the paper's", "adjusted", "adjusted, very unequal weights"])
def fit(request):
    def estimate(data, **options):
        data = data.assign(w=data["w"] ** (2 if "unequal" in request.param else 1))
        options |= {"weights": "w", "covariates": "x", "adjust": "adjusted" in request.param}
        return dynsel.estimate(data, *ROLES, lags=2, splits=3, **options)

    return estimate


@pytest.fixture(params=range(4))
def data(request):
    return simulate(request.param)


def test_a_common_time_trend(data, fit):
    trend = np.random.default_rng(0).normal(size=14).cumsum() * 1000
    assert_same_cells(fit(data.assign(y=data["y"] + trend[data["t"]])), fit(data))


def test_row_order(data, fit):
    shuffled = data.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(fit(shuffled).cells, fit(data).cells, check_exact=True)


def test_the_order_of_an_ids_categories(data, fit):
    reordered = data.assign(id=pd.Categorical(data["id"], categories=range(120, 0, -1)))
    pd.testing.assert_frame_equal(fit(reordered).cells, fit(data).cells, check_exact=True)


@pytest.mark.parametrize("scale", [1e-6, 1234.5])
def test_effects_scale_with_the_outcomes_units(data, fit, scale):
    assert_same_cells(fit(data.assign(y=data["y"] * scale)), fit(data), scale)


@pytest.mark.parametrize("weighting", ["score", "tilted"])
def test_the_units_of_weights_and_covariates(data, fit, weighting):
    rescaled = data.assign(w=data["w"] * 1e6, x=(data["x"] * 1e-3 + 7).astype(object))
    assert_same_cells(fit(rescaled, weighting=weighting), fit(data, weighting=weighting))


def test_treated_outcomes_never_serve_as_controls(data, fit):
    """Adding to every treated outcome adds exactly that to every effect."""
    before = fit(data)
    after = fit(data.assign(y=data["y"] + 50 * (data["t"] >= data["g"])))
    np.testing.assert_allclose(after.cells["att"], before.cells["att"] + 50)
    np.testing.assert_allclose(after.cells["se"], before.cells["se"])
