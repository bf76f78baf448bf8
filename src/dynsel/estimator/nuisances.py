"""Cross-fitted propensities and outcome regressions, by the backward recursion."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from dynsel.estimator.bandwidths import Bandwidths, Search, ratio
from dynsel.estimator.compiled.kernel import kernel_means, kernel_sums
from dynsel.estimator.matching import Matching
from dynsel.estimator.settings import Settings
from dynsel.panel.cohorts import Stages


@dataclass(frozen=True)
class StageFit:
    """Arrays have a row for every unit, and are meaningful for those at risk."""

    bandwidths: Bandwidths
    propensity: np.ndarray  # p_s, capped
    regression: np.ndarray  # m_s, (units, periods); the outcome itself before the stage starts
    unmatched: np.ndarray  # no donor was in reach of the regression


class Regressions(NamedTuple):
    regression: np.ndarray  # m_s, from the next fold
    carried: np.ndarray  # c_s, from the unit's own fold
    unmatched: np.ndarray


class Nuisances(Protocol):
    """One stage's, in one split."""

    search: Search

    def regressions(self, bandwidth: float, targets: np.ndarray, carry: bool) -> Regressions:
        """Without `carry`, c_s is left at zero."""

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray: ...


class Smoother:
    """The paper's nuisances, with the work that does not depend on the tuning constants."""

    def __init__(self, matching: Matching, outcome: np.ndarray) -> None:
        self.matching, self.search = matching, Search(matching, outcome)
        self._propensity = cache(partial(_propensity, matching))

    def regressions(self, bandwidth: float, targets: np.ndarray, carry: bool) -> Regressions:
        regression, unmatched = smooth(self.matching, "outcome", bandwidth, targets)
        if not carry:
            return Regressions(regression, np.zeros(targets.shape), unmatched)
        return Regressions(
            regression, smooth(self.matching, "own", bandwidth, targets)[0], unmatched
        )

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray:
        return np.minimum(self._propensity(bandwidth), clip)


def fit_stages(
    outcomes: np.ndarray, stages: Stages, smoothers: Sequence[Nuisances], settings: Settings
) -> list[StageFit]:
    """Fit every stage of one split, from the last to the first, all periods at once.

    A period is left alone until the recursion reaches the last stage that starts by then.
    """
    carried, fits = outcomes.copy(), []  # c_s: it sees only the unit's own fold
    for stage in reversed(stages.with_donors()):
        start, smoother = stages.starts[stage], smoothers[stage]
        bandwidths, regression = smoother.search.choose(settings), outcomes.copy()
        fitted = smoother.regressions(bandwidths.h_m, carried[:, start:], carry=stage > 0)
        regression[:, start:], carried[:, start:], unmatched = fitted
        propensity = smoother.propensity(bandwidths.h_pi, settings.clip)
        fits.append(StageFit(bandwidths, propensity, regression, unmatched))
    return fits[::-1]


def smooth(
    matching: Matching, nuisance: str, bandwidth: float, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values' kernel means over a nuisance's donors, and who had none of them in reach."""
    means, unmatched = np.zeros(values.shape), np.zeros(len(values), bool)
    for rows, fold in matching.sources(nuisance):
        means[rows], totals = kernel_means(matching.space, rows, fold.donors, bandwidth, values)
        unmatched[rows] = totals == 0
    return means, unmatched


def _propensity(matching: Matching, bandwidth: float) -> np.ndarray:
    space, adopted = matching.space, matching.adopted
    propensity = np.zeros(len(adopted))
    for rows, fold in matching.sources("propensity"):
        sums = kernel_sums(space, rows, fold.both, np.array([bandwidth]), adopted)
        plain_share = space.tilt[fold.adopters].sum() / space.tilt[fold.both].sum()
        propensity[rows] = ratio(sums.value, sums.weight, plain_share)[:, 0]
    return propensity
