import numpy as np
import pytest
from scipy.special import expit

from dynsel import PanelError
from dynsel.estimators.did.sant_anna_zhao import doubly_robust_did


def sample(seed, n, index, trend):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 2, n)
    treated = rng.random(n) < expit(index(x))
    return trend(x) + 2 * treated + rng.normal(size=n), treated, x


@pytest.mark.parametrize(
    ("index", "trend"),
    [(lambda x: x, lambda x: 3 * x**2), (lambda x: x**2 - 1, lambda x: 3 * x)],
    ids=["only the propensity is right", "only the trend is right"],
)
def test_one_right_model_is_enough(index, trend):
    change, treated, x = sample(0, 100_000, index, trend)
    assert doubly_robust_did(change, treated, x).att[0] == pytest.approx(2, abs=0.05)
    assert change[treated].mean() - change[~treated].mean() > 3


def test_with_a_binary_covariate_it_is_did_within_the_two_groups():
    change, treated, x = sample(1, 500, lambda x: x, np.exp)
    groups = [x > 0.5, x <= 0.5]
    gaps = [change[g & treated].mean() - change[g & ~treated].mean() for g in groups]
    expected = np.average(gaps, weights=[(g & treated).sum() for g in groups])
    assert doubly_robust_did(change, treated, 1.0 * groups[0]).att[0] == pytest.approx(expected)


def test_the_standard_error_agrees_with_the_jackknife():
    data = sample(2, 400, lambda x: x, np.exp)
    left_out = [doubly_robust_did(*(np.delete(a, i) for a in data)).att[0] for i in range(400)]
    se = np.linalg.norm(doubly_robust_did(*data).influence)
    assert se == pytest.approx(np.sqrt(399 * np.var(left_out)), rel=0.05)


def test_groups_that_do_not_overlap_are_refused():
    x = np.arange(20.0)
    with pytest.raises(PanelError, match="No weights"):
        doubly_robust_did(x, x > 9, x)
