"""The filling of gaps, against the formulas for a conditional normal."""

import numpy as np
import pytest

from dynsel.panel import filling


def predict_each_unit(values, gaps, covariance):
    total = np.zeros(covariance.shape)
    for row, gap in zip(values, gaps, strict=True):
        cross = covariance[np.ix_(~gap, gap)]
        slopes = np.linalg.solve(covariance[np.ix_(~gap, ~gap)], cross)
        row[gap] = row[~gap] @ slopes
        total[np.ix_(gap, gap)] += covariance[np.ix_(gap, gap)] - cross.T @ slopes
    return total


@pytest.mark.parametrize("scattered", [0, 0.2])
def test_late_entrants_get_their_conditional_means(scattered, monkeypatch):
    rng = np.random.default_rng(0)
    outcomes = rng.normal(size=(60, 15)).cumsum(axis=1)
    entry = rng.integers(16, size=60) * (np.arange(60) % 2)
    outcomes[(np.arange(15) < entry[:, None]) | (rng.random((60, 15)) < scattered)] = np.nan
    ours = filling.filled(outcomes)
    monkeypatch.setattr(filling, "_predict", predict_each_unit)
    np.testing.assert_allclose(ours, filling.filled(outcomes), atol=1e-10)
