"""The kernel sums, compiled and plain, against the kernel's formula."""

import numpy as np
import pytest

from dynsel.estimators.paper.compiled.grid import GRID, grid_sums
from dynsel.estimators.paper.compiled.kernel import effective_matches, kernel_means
from dynsel.estimators.paper.compiled.space import Space
from dynsel.estimators.paper.compiled.wide import kernel_sums
from dynsel.estimators.paper.kernels import SHAPES, Kernel

from literal import KERNELS

N = 330
POOL = slice(20, 313)  # more than the loops take at once, and no multiple of that
KINDS = [{}, {"groups": 3}, {"covariates": 2}, {"covariates": 4}, {"on_edges": True}]


def pairs(units=range(N), pool=POOL):
    return np.array([(unit, pool.start, pool.stop) for unit in units])


def random_space(seed, covariates=1, groups=1, on_edges=False):
    rng = np.random.default_rng(seed)
    distance = rng.lognormal(-1, 2, (N, N)).astype(np.float32)  # reaches past both ends of the grid
    values = rng.lognormal(-2, 2, (covariates, N))
    if on_edges:  # arguments at a bandwidth, or within rounding of it
        distance[:] = rng.choice(GRID, (N, N))
        values[:] = rng.choice([0, 1, 1 - 1e-9, 10], (covariates, N))
    return Space(distance, 1.0, values, rng.integers(groups, size=N), rng.lognormal(0, 1.5, N))


def literal_kernel(space, shape="epanechnikov"):
    """K at [row, pool member, bandwidth]."""
    arguments = [space.distance.astype(float), *(abs(x[:, None] - x) for x in space.covariates)]
    kernel = np.prod([KERNELS[shape](u[..., None] / GRID) for u in arguments], axis=0)
    allowed = (space.groups[:, None] == space.groups) & ~np.eye(N, dtype=bool)
    return (kernel * (allowed * space.tilt)[..., None])[:, POOL]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_equals_the_kernel_at_every_bandwidth(seed, kind):
    space = random_space(seed, **kind)
    values = np.random.default_rng(seed).normal(size=N)
    kernel = literal_kernel(space)
    weight = kernel.sum(axis=1)
    value = values[POOL] @ kernel
    square = (kernel**2).sum(axis=1)
    one_by_one = np.transpose([kernel_sums(space, pairs(), h, values) for h in GRID], (1, 2, 0))
    for sums in (grid_sums(space, pairs(), values), one_by_one):
        np.testing.assert_allclose(sums[0], weight, rtol=1e-7, atol=1e-13)
        np.testing.assert_allclose(sums[1], value, rtol=1e-7, atol=1e-10)
    np.testing.assert_allclose(grid_sums(space, pairs()).weight, weight, rtol=1e-7, atol=1e-13)
    clear = weight > 1e-12  # and not decided by rounding
    matches = effective_matches(space, pairs(), GRID)
    np.testing.assert_allclose(matches[clear], weight[clear] ** 2 / square[clear], rtol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_plain_smoother_equals_the_kernel_of_any_shape(shape):
    space = random_space(0, 2, 3)
    values = np.random.default_rng(0).normal(size=N)
    kernel = literal_kernel(space, shape)
    plain = Kernel(SHAPES[shape])
    weight = kernel.sum(axis=1)
    square = (kernel**2).sum(axis=1)
    sums = plain.sums_at_each(space, pairs(), GRID, values)
    np.testing.assert_allclose(sums, [weight, values[POOL] @ kernel], atol=1e-10)
    matches = plain.effective_matches(space, pairs(), GRID)
    np.testing.assert_allclose(matches * square, weight**2, atol=1e-10)


@pytest.mark.parametrize("means", [kernel_means, Kernel(SHAPES["epanechnikov"]).means])
@pytest.mark.parametrize("kind", KINDS[:4])
@pytest.mark.parametrize("h", [0, 12])
def test_means_take_the_nearest_where_nobody_is_in_reach(kind, h, means):
    space = random_space(0, **kind)
    values = np.random.default_rng(0).normal(size=(N, 2))
    space.groups[:3] = 9  # who have no exact match in the pool
    arguments = [space.distance, *(abs(x[:, None] - x) for x in space.covariates)]
    reach = np.where(np.eye(N), np.inf, np.max(arguments, axis=0))[:, POOL]
    same = (space.groups[:, None] == space.groups)[:, POOL]
    reach[~same & same.any(axis=1, keepdims=True)] = np.inf
    nearest = (reach <= reach.min(axis=1, keepdims=True) * (1 + 1e-4)) * space.tilt[POOL]
    kernel = literal_kernel(space)[..., h]
    weights = np.where(kernel.any(axis=1, keepdims=True), kernel, nearest)
    found = means(space, pairs(), GRID[h], values, leave_out=True)
    np.testing.assert_allclose(found.means, weights @ values[POOL] / weights.sum(axis=1)[:, None])
    np.testing.assert_allclose(found.weight, kernel.sum(axis=1))


def test_a_lone_neighbour_at_the_kernels_edge_counts_as_one_match():
    distance = np.full((3, 3), 100, np.float32)
    distance[0, 1] = 1 - 1e-7
    space = Space(distance, 1.0, np.array([[0, 0.3, 0]]), np.zeros(3, int), np.ones(3))
    alone = pairs([0], slice(1, 3))
    at_one = np.searchsorted(GRID, 1.0)
    assert effective_matches(space, alone, GRID)[0, at_one] == pytest.approx(1, rel=1e-12)
    assert grid_sums(space, alone).weight[0].nonzero()[0][0] == at_one


def test_an_empty_pool_has_no_weight():
    assert not grid_sums(random_space(0), pairs(pool=slice(5, 5))).weight.any()
