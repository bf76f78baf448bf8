"""Step 3's cross-validation: the paper's rules for h_m and h_pi, applied within folds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dynsel.estimators.paper.compiled.grid import GRID
from dynsel.estimators.paper.matching import Matching
from dynsel.estimators.paper.settings import Bandwidth, Settings

TIE = 1e-12  # losses this close, relatively, differ by rounding alone
_AT_ONCE = 4


@dataclass(frozen=True)
class Bandwidths:
    h_m: float
    h_pi: float
    enough_matches: bool  # False if no candidate met the rule for h_m


def candidates(given: Bandwidth) -> np.ndarray:
    """The bandwidths to choose among, ascending: those given, or else our grid."""
    return GRID if given is None else np.array(given, float, ndmin=1)


def is_fixed(given: Bandwidth) -> bool:
    return given is not None and not isinstance(given, Sequence)


class Search:
    """Chooses one stage's bandwidths. It keeps its sums for any further settings.

    `outcome` is that of the stage's first period. Only single cross-fitting tunes on it.
    """

    def __init__(self, matching: Matching, outcome: np.ndarray) -> None:
        self._matching, self._outcome = matching, outcome
        # Each is kept under the bytes of its bandwidths.
        self._donor_weight: dict[bytes, np.ndarray] = {}  # sums of K, (units, bandwidths)
        self._propensity_loss: dict[bytes, np.ndarray] = {}
        self._matches: dict[float, np.ndarray] = {}

    def choose(self, settings: Settings) -> Bandwidths:
        hs = candidates(settings.h_m)
        if is_fixed(settings.h_m):
            h_m, enough = float(hs[0]), True
        elif settings.cross_fitting == "single":
            h_m, enough = _best(hs, self.outcome_loss(hs)), True
        else:
            h_m, enough = self._undersmoothed(hs, settings.kappa, settings.q)
        return Bandwidths(h_m, self._cross_validated(candidates(settings.h_pi), h_m), enough)

    def _undersmoothed(self, hs: np.ndarray, kappa: float, q: float) -> tuple[float, bool]:
        """The smallest bandwidth that gives a share q of units enough effective matches."""
        enough, units = (kappa * np.log(len(self._outcome))) ** 2, self._matching.at_risk
        # A unit with nobody in reach has no matches, so narrow bandwidths need no closer look.
        reached = np.count_nonzero(self._donor_sums(hs), axis=0) / len(units) >= q
        for position in np.flatnonzero(reached).tolist():
            matches = self._effective_matches(hs[position : position + _AT_ONCE])
            if np.count_nonzero(matches > enough) / len(units) >= q:
                return float(hs[position]), True
        return float(hs[-1]), False

    def _effective_matches(self, few: np.ndarray) -> np.ndarray:
        """Each unit's effective matches at the first bandwidth. One pass gives the others too."""
        if few[0] not in self._matches:
            matching, pairs = self._matching, self._matching.pairs("own", "donors")
            found = matching.kernel.effective_matches(matching.space, pairs, few).T
            self._matches |= zip(few, found, strict=True)
        return self._matches[few[0]]

    def _cross_validated(self, hs: np.ndarray, h_m: float) -> float:
        """The bandwidth with the least leave-one-out error of the propensity.

        A given list competes whole, as in the paper. Of our grid, only h_m and wider ones do.
        """
        least = h_m * (1 - 1e-6) if hs is GRID else 0  # a printed h_m counts as on the grid
        if np.count_nonzero(competing := hs >= least) < 2:
            return float(hs[-1]) if competing.any() else h_m
        if hs.tobytes() not in self._propensity_loss:
            self._propensity_loss[hs.tobytes()] = self.adoption_loss(hs)
        return _best(hs[competing], self._propensity_loss[hs.tobytes()][competing])

    def _donor_sums(self, hs: np.ndarray) -> np.ndarray:
        """Each unit's sum of K over the other donors in its fold: an array (units, bandwidths)."""
        if hs.tobytes() not in self._donor_weight:
            self._donor_weight[hs.tobytes()] = self._own_fold_sums("donors", hs)
        return self._donor_weight[hs.tobytes()]

    def _own_fold_sums(self, pool: str, hs: np.ndarray) -> np.ndarray:
        matching = self._matching
        return matching.kernel.sums_at_each(matching.space, matching.pairs("own", pool), hs).weight

    def adoption_loss(self, hs: np.ndarray = GRID) -> np.ndarray:
        """The leave-one-out squared error of the propensity, among the units at risk."""
        matching, units = self._matching, self._matching.at_risk
        adopting = self._own_fold_sums("adopters", hs)[units]
        tilt, adopted = matching.space.tilt[units], matching.adopted[units]
        adopters, everyone = (matching.tilt_of("own", pool) for pool in ("adopters", "both"))
        others_share = (adopters - tilt * adopted) / (everyone - tilt)
        fitted = ratio(adopting, adopting + self._donor_sums(hs)[units], others_share)
        return _squared_error(adopted, fitted, tilt)

    def outcome_loss(self, hs: np.ndarray = GRID) -> np.ndarray:
        """The donors' leave-one-out squared error of the outcome regression."""
        matching, outcome = self._matching.among_observed(self._outcome)
        kernel, space, pairs = matching.kernel, matching.space, matching.pairs("own", "donors")
        sums = kernel.sums_at_each(space, pairs, hs, outcome)
        if matching is self._matching:
            self._donor_weight[hs.tobytes()] = sums.weight
        pairs = pairs[matching.is_donor[pairs[:, 0]] & (space.tilt[pairs[:, 0]] > 0)]
        # A donor with nobody in reach at some bandwidth has nobody at the smallest either.
        nearest = kernel.means(space, pairs, hs[0], outcome[:, None], leave_out=True).means
        donors = pairs[:, 0]
        fitted = ratio(sums.value[donors], sums.weight[donors], nearest[donors])
        return _squared_error(outcome[donors], fitted, space.tilt[donors])


def ratio(numerator: np.ndarray, denominator: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """numerator / denominator, or the row's fallback where a neighbourhood is empty."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(denominator > 0, numerator / denominator, fallback.reshape(-1, 1))


def _squared_error(actual: np.ndarray, fitted: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    fitted -= actual[:, None]
    return np.einsum("i,ih->h", tilt, np.square(fitted, out=fitted))


def _best(grid: np.ndarray, loss: np.ndarray) -> float:
    """The bandwidth with the least loss. Ties go to the larger."""
    return float(grid[loss <= loss.min() * (1 + TIE)][-1])
