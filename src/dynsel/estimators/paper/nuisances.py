"""Step 3: one stage's propensity and outcome regressions, as cross-fitted kernel means."""

from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from dynsel.estimators.paper.bandwidths import Bandwidths, Search, ratio
from dynsel.estimators.paper.matching import Matching

_WIDE = 0.45  # from this bandwidth on, one pass over a whole pool beats screening it
CERTAIN = 1 - 1e-9  # a propensity above this is 1


class Regressions(NamedTuple):
    """The outcome regressions of one stage. The first two are arrays (units, periods)."""

    regression: np.ndarray  # m_s, the paper's m^: from the next fold, for the score
    carried: np.ndarray  # c_s, the paper's m~: from the unit's own fold, for the stage before
    unmatched: np.ndarray  # (units,): whether no donor was in reach of m_s


@dataclass(frozen=True)
class StageFit:
    """What one stage has fitted. Arrays have a row per unit, of which those at risk count."""

    bandwidths: Bandwidths
    propensity: np.ndarray  # p_s, capped
    regression: np.ndarray  # m_s, (units, periods from the stage's start)
    unmatched: np.ndarray  # no donor was in reach of the regression
    undefined: np.ndarray  # unmatched, or the propensity's formula gave 0 / 0 or 1


class Nuisances(Protocol):
    """The outcome regression and the propensity of one stage, in one split."""

    search: Search
    matching: Matching  # who is matched with whom in the outcome regressions

    def regressions(
        self, matching: Matching, bandwidth: float, targets: np.ndarray, carry: bool
    ) -> Regressions:
        """Fit the `targets`, an array (units, periods). c_s is only computed with `carry`."""

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray:
        """Each unit's chance of adopting at this stage, at most `clip`."""

    def lacks_propensity(self, bandwidth: float) -> np.ndarray | bool:
        """Whether the formula gives each unit 0 / 0, or a propensity of 1."""


class Smoother:
    """The paper's nuisances: Nadaraya-Watson means over the units of another fold."""

    def __init__(self, matching: Matching, outcome: np.ndarray) -> None:
        self.matching, self.search = matching, Search(matching, outcome)
        self._propensity = cache(partial(_propensity, matching))

    def regressions(
        self, matching: Matching, bandwidth: float, targets: np.ndarray, carry: bool
    ) -> Regressions:
        regression, weight = smooth(matching, "outcome", bandwidth, targets)
        carried = smooth(matching, "own", bandwidth, targets)[0] if carry else 0 * targets
        return Regressions(regression, carried, weight == 0)

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray:
        return np.minimum(self._propensity(bandwidth)[0], clip)

    def lacks_propensity(self, bandwidth: float) -> np.ndarray:
        propensity, reached = self._propensity(bandwidth)
        return ~reached | (propensity > CERTAIN)


def outcome_regressions(
    smoother: Nuisances, bandwidth: float, targets: np.ndarray, carry: bool
) -> Regressions:
    """Regress the `targets`, an array (units, periods), on the stage's donors.

    A period in which some donors lack the outcome is fitted again, on the others.
    """
    matching, gaps = smoother.matching, np.isnan(targets)
    fitted = smoother.regressions(matching, bandwidth, np.where(gaps, 0, targets), carry)
    for period in np.flatnonzero(gaps[matching.is_donor].any(axis=0)) if gaps.any() else ():
        observed, values = matching.among_observed(targets[:, period])
        again = smoother.regressions(observed, bandwidth, values[:, None], carry)
        fitted.regression[:, period] = again.regression[:, 0]
        fitted.carried[:, period] = again.carried[:, 0]
    return fitted


def smooth(
    matching: Matching, nuisance: str, bandwidth: float, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's kernel mean of `values`, an array (units, columns), and its sum of K.

    The mean is over the donors in the fold that serves this `nuisance`.
    """
    kernel, space, pairs = matching.kernel, matching.space, matching.pairs(nuisance, "donors")
    if values.shape[1] > 1 or bandwidth < _WIDE or nuisance == "own":
        return kernel.means(space, pairs, bandwidth, values)[:2]
    weight, value = kernel.sums(space, pairs, bandwidth, values[:, 0])
    nearest = kernel.means(space, pairs[weight[pairs[:, 0]] == 0], bandwidth, values).means
    return ratio(value[:, None], weight[:, None], nearest), weight


def _propensity(matching: Matching, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's kernel-weighted share of adopters, and whether anybody was in its reach."""
    pairs, plain_share = matching.pairs("propensity", "both"), np.zeros(len(matching.adopted))
    weight, value = matching.kernel.sums(matching.space, pairs, bandwidth, matching.adopted)
    if not weight[matching.at_risk].all():
        adopters, everyone = (matching.tilt_of("propensity", pool) for pool in ("adopters", "both"))
        plain_share[matching.at_risk] = adopters / everyone
    return np.divide(value, weight, out=plain_share, where=weight > 0), weight > 0
