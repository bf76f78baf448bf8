import numpy as np
import pytest

from dynsel import PanelError, pseudo_distance

import literal

HISTORIES = {
    "noise": lambda rng, n, t: rng.normal(size=(n, t)),
    "factor": lambda rng, n, t: rng.normal(size=(n, 1)) * 5 + rng.normal(size=(n, t)),
    "outliers": lambda rng, n, t: rng.standard_cauchy(size=(n, t)),
    "ties": lambda rng, n, t: rng.integers(2, size=(n, t)).astype(float),
}


@pytest.mark.parametrize("kind", HISTORIES)
@pytest.mark.parametrize("shape", [(3, 2), (4, 1), (8, 20), (9, 3), (64, 5), (70, 9)])
def test_equals_the_papers_maximum_over_pairs(kind, shape):
    history = HISTORIES[kind](np.random.default_rng(shape), *shape)
    expected = literal.pseudo_distance(history)
    tolerance = 1e-6 * history.var(axis=0).mean() * len(history)
    np.testing.assert_allclose(pseudo_distance(history), expected, rtol=1e-5, atol=tolerance)


@pytest.mark.parametrize("kind", HISTORIES)
def test_skipping_by_bounds_loses_no_maximum(kind):
    """Enough units for several chunks, so that most candidates are skipped."""
    history = HISTORIES[kind](np.random.default_rng(1), 331, 12)
    centred = history - history.mean(axis=0)
    gram = centred @ centred.T / 12
    np.fill_diagonal(gram, np.nan)
    expected = [np.nanmax(row - gram, axis=1) - np.nanmin(row - gram, axis=1) for row in gram]
    distance = pseudo_distance(history)
    rounding = 3 * np.finfo(np.float32).eps * np.nanmax(np.abs(gram), axis=1)
    assert (np.abs(distance - expected) <= rounding[:, None] + rounding).all()
    assert np.array_equal(distance, distance.T)
    assert not distance.diagonal().any()


def test_a_huge_common_trend_costs_no_precision():
    history = np.random.default_rng(2).normal(size=(40, 10))
    trending = pseudo_distance(history + 1e7 * np.arange(10))
    np.testing.assert_allclose(trending, literal.pseudo_distance(history), rtol=1e-5)


@pytest.mark.parametrize(
    ("history", "cause"),
    [
        (np.ones(5), "shape"),
        (np.ones((2, 5)), "three units"),
        (np.full((5, 5), np.nan), "missing"),
        (np.eye(5) * 1e25, "Rescale"),
        (np.eye(5) * 1e-25, "Rescale"),
    ],
)
def test_refuses_what_it_cannot_compute(history, cause):
    with pytest.raises(PanelError, match=cause):
        pseudo_distance(history)


@pytest.mark.parametrize("periods", [127, 128])
def test_any_two_values_give_the_papers_distance_up_to_a_bytes_limit(periods):
    rng = np.random.default_rng(3)
    history = np.where(rng.random((70, periods)) < rng.random((70, 1)), 7.5, -3)
    history[:2] = 7.5
    history[2:4] = -3
    np.testing.assert_allclose(
        pseudo_distance(history), literal.pseudo_distance(history), 1e-5, 1e-4
    )
