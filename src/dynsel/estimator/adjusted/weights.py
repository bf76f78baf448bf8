"""How the adjusted estimator treats the units' weights. docs/method.md gives the reasons."""

import numpy as np

from dynsel.inference.small_sample import effective_number

UNEQUAL = 1 / 4  # weights are very unequal if the effective units are under this share of all
HEAVY, LIGHTEST = 5, 1e-3  # multiples of the mean weight


def fitting_weights(weights: np.ndarray) -> np.ndarray | None:
    """Weights for the outcome regressions, if a few heavy units carry the estimate. Else None."""
    if effective_number(weights) >= UNEQUAL * len(weights):
        return None
    return np.maximum(weights / weights.mean(), LIGHTEST)  # so that every fold has some


def steadied(odds: np.ndarray, donors: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Pull a heavy donor's odds towards the mean, since its weight magnifies their noise."""
    mean = np.average(odds[donors], weights=sizes[donors])
    return np.where(donors, mean + (odds - mean) * np.minimum(1, HEAVY / sizes), odds)


def calibrated(odds: np.ndarray, adopters: np.ndarray, donors: np.ndarray) -> np.ndarray:
    """Scale the odds, so that the donors' weights stand for as much as the adopters' come to."""
    stood_for = (donors * odds).sum()
    return odds * (adopters.sum() / stood_for) if stood_for > 0 else odds
