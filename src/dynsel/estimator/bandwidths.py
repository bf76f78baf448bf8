"""Step 3's cross-validation: the paper's rules for h_m and h_pi, applied within folds."""

from dataclasses import dataclass

import numpy as np

from dynsel.estimator.compiled.grid import GRID, grid_sums
from dynsel.estimator.compiled.kernel import effective_matches, kernel_means
from dynsel.estimator.compiled.wide import Sums
from dynsel.estimator.matching import Matching
from dynsel.estimator.settings import Settings

TIE = 1e-12  # losses this close, relatively, differ by rounding alone
_AT_ONCE = 4


@dataclass(frozen=True)
class Bandwidths:
    h_m: float
    h_pi: float
    enough_matches: bool  # False if no grid value met the rule for h_m


class Search:
    """Chooses one stage's bandwidths from the grid. It keeps its sums for any further settings.

    `outcome` is that of the stage's first period. Only single cross-fitting tunes on it.
    """

    def __init__(self, matching: Matching, outcome: np.ndarray) -> None:
        self._matching, self._outcome = matching, outcome
        # Not cached_property, whose lock in Python 3.11 is shared by every split's thread.
        self._donor_weight: np.ndarray | None = None  # sums of K, (units, grid)
        self._propensity_loss: np.ndarray | None = None
        self._matches: dict[int, np.ndarray] = {}

    def choose(self, settings: Settings) -> Bandwidths:
        if settings.h_m is not None:
            h_m, enough = settings.h_m, True
        elif settings.cross_fitting == "single":
            h_m, enough = _best(GRID, self.outcome_loss()), True
        else:
            h_m, enough = self._undersmoothed(settings.kappa, settings.q)
        return Bandwidths(h_m, settings.h_pi or self._cross_validated(h_m), enough)

    def _undersmoothed(self, kappa: float, q: float) -> tuple[float, bool]:
        """The smallest bandwidth that gives a share q of units enough effective matches."""
        enough, units = (kappa * np.log(len(self._outcome))) ** 2, self._matching.at_risk
        # A unit with nobody in reach has no matches, so narrow bandwidths need no closer look.
        reached = np.count_nonzero(self._donor_sums(), axis=0) / len(units) >= q
        for position in np.flatnonzero(reached).tolist():
            if np.count_nonzero(self._effective_matches(position) > enough) / len(units) >= q:
                return float(GRID[position]), True
        return float(GRID[-1]), False

    def _effective_matches(self, position: int) -> np.ndarray:
        """Each unit's effective matches at one bandwidth. One pass gives the next few as well."""
        if position not in self._matches:
            pairs, few = self._matching.pairs("own", "donors"), GRID[position : position + _AT_ONCE]
            found = effective_matches(self._matching.space, pairs, few).T
            self._matches |= dict(enumerate(found, position))
        return self._matches[position]

    def _cross_validated(self, h_m: float) -> float:
        """The bandwidth, h_m or wider, with the least leave-one-out error of the propensity."""
        competing = h_m * (1 - 1e-6) <= GRID  # so that a printed h_m counts as on the grid
        if not competing.any():
            return h_m
        if self._propensity_loss is None:
            self._propensity_loss = self.adoption_loss()
        return _best(GRID[competing], self._propensity_loss[competing])

    def _donor_sums(self) -> np.ndarray:
        """Each unit's sum of K over the other donors in its fold: an array (units, grid)."""
        if self._donor_weight is None:
            pairs = self._matching.pairs("own", "donors")
            self._donor_weight = grid_sums(self._matching.space, pairs).weight
        return self._donor_weight

    def adoption_loss(self) -> np.ndarray:
        """The leave-one-out squared error of the propensity, among the units at risk."""
        matching, units = self._matching, self._matching.at_risk
        adopting = grid_sums(matching.space, matching.pairs("own", "adopters")).weight[units]
        tilt, adopted = matching.space.tilt[units], matching.adopted[units]
        adopters, everyone = (matching.tilt_of("own", pool) for pool in ("adopters", "both"))
        others_share = (adopters - tilt * adopted) / (everyone - tilt)
        fitted = ratio(adopting, adopting + self._donor_sums()[units], others_share)
        return _squared_error(adopted, fitted, tilt)

    def outcome_loss(self) -> np.ndarray:
        """The donors' leave-one-out squared error of the outcome regression."""
        matching, outcome = self._matching.among_observed(self._outcome)
        space, pairs = matching.space, matching.pairs("own", "donors")
        sums: Sums = grid_sums(space, pairs, outcome)
        if matching is self._matching:
            self._donor_weight = sums.weight
        pairs = pairs[matching.is_donor[pairs[:, 0]] & (space.tilt[pairs[:, 0]] > 0)]
        # A donor with nobody in reach at some bandwidth has nobody at the smallest either.
        nearest = kernel_means(space, pairs, GRID[0], outcome[:, None], leave_out=True).means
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
