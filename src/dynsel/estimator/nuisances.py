"""Cross-fitted propensities and outcome regressions, by the backward recursion."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from dynsel.estimator.bandwidths import Bandwidths, Search, ratio
from dynsel.estimator.compiled.kernel import kernel_means
from dynsel.estimator.compiled.wide import kernel_sums
from dynsel.estimator.matching import Matching
from dynsel.estimator.settings import Settings
from dynsel.panel.cohorts import Stages

_WIDE = 0.45  # from this bandwidth on, one pass over a whole pool beats screening it
_CERTAIN = 1 - 1e-9  # a propensity above this is 1


class Regressions(NamedTuple):
    regression: np.ndarray  # m_s, from the next fold
    carried: np.ndarray  # c_s, from the unit's own fold
    unmatched: np.ndarray  # no donor was in reach of m_s


@dataclass(frozen=True)
class StageFit:
    """Arrays have a row for every unit, and are meaningful for those at risk."""

    bandwidths: Bandwidths
    propensity: np.ndarray  # p_s, capped
    regression: np.ndarray  # m_s, (units, periods from the stage's start)
    unmatched: np.ndarray  # no donor was in reach of the regression
    undefined: np.ndarray  # that, or the propensity's formula gave 0 / 0 or 1


class Nuisances(Protocol):
    """One stage's, in one split."""

    search: Search
    matching: Matching  # that of the outcome regressions

    def regressions(
        self, matching: Matching, bandwidth: float, targets: np.ndarray, carry: bool
    ) -> Regressions:
        """Without `carry`, c_s has no meaning."""

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray: ...

    def lacks_propensity(self, bandwidth: float) -> np.ndarray | bool: ...


class Smoother:
    """The paper's nuisances, with the work that does not depend on the tuning constants."""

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
        return ~reached | (propensity > _CERTAIN)


def fit_stages(
    outcomes: np.ndarray, stages: Stages, smoothers: Sequence[Nuisances], settings: Settings
) -> list[StageFit]:
    """Fit every stage of one split, from the last to the first, all periods at once.

    A period is left alone until the recursion reaches the last stage that starts by then.
    """
    carried, fits = outcomes.copy(), []  # c_s: it sees only the unit's own fold
    for stage in reversed(stages.with_donors()):
        start, smoother = stages.starts[stage], smoothers[stage]
        bandwidths = smoother.search.choose(settings)
        fitted = _regressions(smoother, bandwidths.h_m, carried[:, start:], carry=stage > 0)
        regression, carried[:, start:], unmatched = fitted
        propensity = smoother.propensity(bandwidths.h_pi, settings.clip)
        undefined = unmatched | smoother.lacks_propensity(bandwidths.h_pi)
        fits.append(StageFit(bandwidths, propensity, regression, unmatched, undefined))
    return fits[::-1]


def smooth(
    matching: Matching, nuisance: str, bandwidth: float, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values' kernel means over a nuisance's donors, and each unit's sum of K."""
    space, pairs = matching.space, matching.pairs(nuisance, "donors")
    if values.shape[1] > 1 or bandwidth < _WIDE or nuisance == "own":
        return kernel_means(space, pairs, bandwidth, values)[:2]
    weight, value = kernel_sums(space, pairs, bandwidth, values[:, 0])
    nearest = kernel_means(space, pairs[weight[pairs[:, 0]] == 0], bandwidth, values).means
    return ratio(value[:, None], weight[:, None], nearest), weight


def _regressions(
    smoother: Nuisances, bandwidth: float, targets: np.ndarray, carry: bool
) -> Regressions:
    """A period in which some donors lack the outcome is fitted again, on the others."""
    matching, gaps = smoother.matching, np.isnan(targets)
    fitted = smoother.regressions(matching, bandwidth, np.where(gaps, 0, targets), carry)
    for period in np.flatnonzero(gaps[matching.is_donor].any(axis=0)) if gaps.any() else ():
        observed, values = matching.among_observed(targets[:, period])
        again = smoother.regressions(observed, bandwidth, values[:, None], carry)
        fitted.regression[:, period] = again.regression[:, 0]
        fitted.carried[:, period] = again.carried[:, 0]
    return fitted


def _propensity(matching: Matching, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
    """It, and whether anybody was in reach."""
    pairs, plain_share = matching.pairs("propensity", "both"), np.zeros(len(matching.adopted))
    weight, value = kernel_sums(matching.space, pairs, bandwidth, matching.adopted)
    if not weight[matching.at_risk].all():
        adopters, everyone = (matching.tilt_of("propensity", pool) for pool in ("adopters", "both"))
        plain_share[matching.at_risk] = adopters / everyone
    return np.divide(value, weight, out=plain_share, where=weight > 0), weight > 0
