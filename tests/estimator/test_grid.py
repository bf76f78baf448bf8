"""The one-pass sums over the grid, against the kernel's formula."""

import numpy as np
import pytest

from dynsel.estimator.compiled.grid import GRID, grid_sums, grid_weights
from dynsel.estimator.compiled.space import Space

N, POOL = 90, slice(20, 70)


def random_space(seed, covariates=1, groups=1, on_edges=False):
    rng = np.random.default_rng(seed)
    distance = rng.lognormal(-1, 2, (N, N)).astype(np.float32)  # reaches past both ends of the grid
    values = rng.lognormal(-2, 2, (covariates, N))
    if on_edges:  # arguments at a bandwidth, or within rounding of it
        distance[:] = rng.choice(GRID, (N, N))
        values[:] = rng.choice([0, 1, 1 - 1e-9, 10], (covariates, N))
    return Space(distance, 1.0, values, rng.integers(groups, size=N), rng.lognormal(0, 1.5, N))


def literal_kernel(space):
    """K at [row, pool member, bandwidth]."""
    arguments = [space.distance.astype(float), *(abs(x[:, None] - x) for x in space.covariates)]
    kernel = np.prod([np.maximum(0, 1 - (u[..., None] / GRID) ** 2) for u in arguments], axis=0)
    allowed = (space.groups[:, None] == space.groups) & ~np.eye(N, dtype=bool)
    return (kernel * (allowed * space.tilt)[..., None])[:, POOL]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", [{}, {"groups": 3}, {"covariates": 3}, {"on_edges": True}])
def test_equals_the_kernel_at_every_bandwidth(seed, kind):
    space, values = random_space(seed, **kind), np.random.default_rng(seed).normal(size=N)
    kernel, rows = literal_kernel(space), np.arange(N)
    sums = grid_sums(space, rows, POOL, values)
    for weights in (sums.weight, grid_weights(space, rows, POOL)):
        np.testing.assert_allclose(weights, kernel.sum(axis=1), rtol=1e-9, atol=1e-13)
    np.testing.assert_allclose(sums.square, (kernel**2).sum(axis=1), rtol=1e-6, atol=1e-20)
    np.testing.assert_allclose(sums.value, values[POOL] @ kernel, rtol=1e-9, atol=1e-11)


def test_a_lone_neighbour_at_the_kernels_edge_counts_as_one_match():
    """Its squared weight, 4e-14, is far below the rounding of the polynomial's terms."""
    distance = np.full((3, 3), 100, np.float32)
    distance[0, 1] = 1 - 1e-7
    space = Space(distance, 1.0, np.array([[0, 0.3, 0]]), np.zeros(3, int), np.ones(3))
    sums = grid_sums(space, np.array([0]), slice(1, 3), np.zeros(3))
    at_one = np.searchsorted(GRID, 1.0)
    assert sums.weight[0, at_one] ** 2 / sums.square[0, at_one] == pytest.approx(1, rel=1e-12)
    assert not sums.weight[0, :at_one].any()


def test_an_empty_pool_has_no_weight():
    assert not grid_weights(random_space(0), np.arange(N), slice(5, 5)).any()
