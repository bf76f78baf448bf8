"""The two bandwidth rules, applied within folds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dynsel.estimator.compiled.grid import GRID, grid_sums, grid_weights
from dynsel.estimator.compiled.kernel import Sums, kernel_means
from dynsel.estimator.matching import Matching
from dynsel.estimator.settings import Settings

TIE = 1e-12  # losses this close, relatively, differ by rounding alone


@dataclass(frozen=True)
class Bandwidths:
    h_m: float
    h_pi: float
    enough_matches: bool  # False if no grid value met the rule for h_m


class Search:
    """One stage's criteria over the whole grid, each computed once for all who ask.

    `outcome` is that of the stage's first period. Only single cross-fitting tunes on it.
    """

    def __init__(self, matching: Matching, outcome: np.ndarray) -> None:
        self._matching, self._outcome = matching, outcome

    def choose(self, settings: Settings) -> Bandwidths:
        if settings.h_m is not None:
            h_m, enough = settings.h_m, True
        elif settings.cross_fitting == "single":
            h_m, enough = _best(GRID, self._outcome_loss), True
        else:
            h_m, enough = self._undersmoothed(settings.kappa, settings.q)
        return Bandwidths(h_m, settings.h_pi or self._cross_validated(h_m), enough)

    def _undersmoothed(self, kappa: float, q: float) -> tuple[float, bool]:
        """The smallest bandwidth that gives a share q of units enough effective matches."""
        enough = (kappa * np.log(len(self._outcome))) ** 2
        qualifies = np.count_nonzero(self._matches > enough, axis=0) / len(self._matches) >= q
        return (float(GRID[qualifies][0]), True) if qualifies.any() else (float(GRID[-1]), False)

    def _cross_validated(self, h_m: float) -> float:
        """The bandwidth, h_m or wider, with the least leave-one-out error of the propensity."""
        competing = h_m * (1 - 1e-6) <= GRID  # so that a printed h_m counts as on the grid
        return _best(GRID[competing], self._propensity_loss[competing]) if competing.any() else h_m

    @cached_property
    def _donor_sums(self) -> list[Sums]:
        return [
            grid_sums(self._matching.space, fold.at_risk, fold.donors, self._outcome)
            for fold in self._matching.folds
        ]

    @cached_property
    def _matches(self) -> np.ndarray:
        """The effective sample sizes, as an array (units at risk, grid)."""
        return np.concatenate([ratio(s.weight**2, s.square, np.zeros(1)) for s in self._donor_sums])

    @cached_property
    def _propensity_loss(self) -> np.ndarray:
        matching, loss = self._matching, np.zeros(len(GRID))
        space, adopted = matching.space, matching.adopted
        for (rows, adopters, _), sums in zip(matching.folds, self._donor_sums, strict=True):
            adopting = grid_weights(space, rows, adopters)
            tilt, tilted = space.tilt[rows], space.tilt[rows] * adopted[rows]
            others_share = (tilted.sum() - tilted) / (tilt.sum() - tilt)
            fitted = ratio(adopting, adopting + sums.weight, others_share)
            loss += _squared_error(adopted[rows], fitted, tilt)
        return loss

    @cached_property
    def _outcome_loss(self) -> np.ndarray:
        """The donors' leave-one-out squared error of the outcome regression."""
        matching, outcome, loss = self._matching, self._outcome, np.zeros(len(GRID))
        for (rows, _, pool), sums in zip(matching.folds, self._donor_sums, strict=True):
            donors = np.arange(pool.start, pool.stop)
            # A donor with nobody in reach at some bandwidth has nobody at the smallest either.
            nearest, _ = kernel_means(
                matching.space, donors, pool, GRID[0], outcome[:, None], leave_out=True
            )
            among = np.searchsorted(rows, donors)
            fitted = ratio(sums.value[among], sums.weight[among], nearest)
            loss += _squared_error(outcome[donors], fitted, matching.space.tilt[donors])
        return loss


def ratio(numerator: np.ndarray, denominator: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """numerator / denominator, or the row's fallback where a neighbourhood is empty."""
    out = np.empty(denominator.shape)
    out[:] = np.reshape(fallback, (-1, 1))
    return np.divide(numerator, denominator, out=out, where=denominator > 0)


def _squared_error(actual: np.ndarray, fitted: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    errors = actual[:, None] - fitted
    return np.einsum("i,ih,ih->h", tilt, errors, errors)


def _best(grid: np.ndarray, loss: np.ndarray) -> float:
    """Ties go to the larger bandwidth."""
    return float(grid[loss <= loss.min() * (1 + TIE)][-1])
