import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, pseudo_distance

import literal

ROLES = ("y", "id", "t", "g")


@pytest.mark.parametrize("factors", [1, 2, 4])
@pytest.mark.parametrize("shape", [(60, 20), (25, 80)])
def test_it_is_the_distance_of_the_planted_factors_alone(factors, shape):
    rng = np.random.default_rng(factors)
    signal = 2 * rng.normal(size=(shape[0], factors)) @ rng.normal(size=(factors, shape[1]))
    history = signal + rng.normal(size=shape)
    u, s, vt = np.linalg.svd(history - history.mean(axis=0))
    expected = literal.pseudo_distance(u[:, :factors] * s[:factors] @ vt[:factors])
    np.testing.assert_allclose(pseudo_distance(history, denoise=True), expected, atol=1e-4)


def test_it_lowers_the_floor_between_units_with_one_trait():
    rng = np.random.default_rng(0)
    history = np.repeat([0.2, 0.5, 0.8], 100)[:, None] > rng.random((300, 20))
    plain, denoised = (pseudo_distance(history, denoise)[100:200] for denoise in (False, True))
    assert denoised[:, 100:200].mean() / denoised.mean() < 0.85 * (
        plain[:, 100:200].mean() / plain.mean()
    )


@pytest.mark.parametrize("periods", [1, 2, 15])
def test_pure_noise_keeps_one_component_and_a_flat_history_none(periods):
    noise = np.random.default_rng(0).normal(size=(30, periods))
    assert pseudo_distance(noise, denoise=True).any()
    assert not pseudo_distance(0 * noise, denoise=True).any()


def test_estimate_passes_it_on(data):
    history = data.query("t < @data.g.min()").pivot(index="id", columns="t", values="y")
    given = dynsel.estimate(data, *ROLES, splits=1, distance=pseudo_distance(history, denoise=True))
    cells = dynsel.estimate(data, *ROLES, splits=1, denoise=True).cells
    pd.testing.assert_frame_equal(cells, given.cells)
    assert not cells.equals(dynsel.estimate(data, *ROLES, splits=1).cells)


@pytest.mark.parametrize("options", [{"denoise": "no"}, {"denoise": True, "distance": np.eye(3)}])
def test_a_setting_that_would_be_misread_or_ignored_is_refused(data, options):
    with pytest.raises(PanelError, match="`denoise` is"):
        dynsel.estimate(data, *ROLES, **options)
