"""The two bandwidth rules, applied within folds."""

from dataclasses import dataclass

import numpy as np

from dynsel.kernel import Sums, kernel_means, kernel_sums
from dynsel.matching import Matching
from dynsel.settings import Settings

GRID = 10.0 ** (np.arange(-20, 14) / 10)
TIE = 1e-12  # losses this close, relatively, differ by rounding alone


@dataclass(frozen=True)
class Bandwidths:
    h_m: float
    h_pi: float
    enough_matches: bool  # False if no grid value met the rule for h_m


def choose_bandwidths(matching: Matching, outcome: np.ndarray, settings: Settings) -> Bandwidths:
    """`outcome` is that of the stage's first period. Only single cross-fitting tunes on it."""
    if settings.h_m is not None and settings.h_pi is not None:
        return Bandwidths(settings.h_m, settings.h_pi, True)
    donor_sums = [
        kernel_sums(matching.space, rows, donors, GRID, outcome)
        for rows, donors, _ in matching.folds("own")
    ]
    if settings.h_m is not None:
        h_m, enough = settings.h_m, True
    elif settings.cross_fitting == "single":
        h_m, enough = _best(GRID, _outcome_loss(matching, donor_sums, outcome)), True
    else:
        h_m, enough = _undersmoothed(donor_sums, len(outcome), settings)
    return Bandwidths(h_m, settings.h_pi or _cross_validated(matching, donor_sums, h_m), enough)


def ratio(numerator: np.ndarray, denominator: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """numerator / denominator, or the row's fallback where a neighbourhood is empty."""
    out = np.broadcast_to(np.reshape(fallback, (-1, 1)), denominator.shape).copy()
    return np.divide(numerator, denominator, out=out, where=denominator > 0)


def _undersmoothed(donor_sums: list[Sums], n: int, settings: Settings) -> tuple[float, bool]:
    """The smallest bandwidth that gives a share q of units enough effective matches."""
    matches = np.concatenate([ratio(s.weight**2, s.square, np.zeros(1)) for s in donor_sums])
    qualifies = (matches > (settings.kappa * np.log(n)) ** 2).mean(axis=0) >= settings.q
    return (float(GRID[qualifies][0]), True) if qualifies.any() else (float(GRID[-1]), False)


def _cross_validated(matching: Matching, donor_sums: list[Sums], h_m: float) -> float:
    """The bandwidth, h_m or wider, with the least leave-one-out error of the propensity."""
    competing = np.flatnonzero(h_m * (1 - 1e-6) <= GRID)  # so a printed h_m counts as on the grid
    if not competing.size:
        return h_m
    space, adopted, loss = matching.space, matching.adopted, np.zeros(len(competing))
    for (rows, _, adopters), sums in zip(matching.folds("own"), donor_sums, strict=True):
        adopting = kernel_sums(space, rows, adopters, GRID[competing], adopted).weight
        tilt, tilted = space.tilt[rows], space.tilt[rows] * adopted[rows]
        others_share = (tilted.sum() - tilted) / (tilt.sum() - tilt)
        fitted = ratio(adopting, adopting + sums.weight[:, competing], others_share)
        loss += _squared_error(adopted[rows], fitted, tilt)
    return _best(GRID[competing], loss)


def _outcome_loss(matching: Matching, donor_sums: list[Sums], outcome: np.ndarray) -> np.ndarray:
    """The donors' leave-one-out squared error of the outcome regression, over the grid."""
    space, loss = matching.space, np.zeros(len(GRID))
    for (rows, donors, _), sums in zip(matching.folds("own"), donor_sums, strict=True):
        # A donor with nobody in reach at some bandwidth has nobody at the smallest either.
        nearest, _ = kernel_means(space, donors, donors, GRID[0], outcome[:, None], leave_out=True)
        among = np.searchsorted(rows, donors)
        fitted = ratio(sums.value[among], sums.weight[among], nearest)
        loss += _squared_error(outcome[donors], fitted, space.tilt[donors])
    return loss


def _squared_error(actual: np.ndarray, fitted: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    return (tilt[:, None] * (actual[:, None] - fitted) ** 2).sum(axis=0)


def _best(grid: np.ndarray, loss: np.ndarray) -> float:
    """Ties go to the larger bandwidth."""
    return float(grid[loss <= loss.min() * (1 + TIE)][-1])
