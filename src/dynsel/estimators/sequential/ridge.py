"""Step 4: a weighted ridge regression on a stage's donors, with a penalty per group of slopes."""

from copy import copy

import numpy as np

_ROUNDS = 10  # of the search for the penalties
_LEAST_PENALTY = 1e-6
_MOST_PENALTY = 1000
_DONORS_PER_SLOPE = 4  # at least, counting the slopes by how freely they are fitted
_LEAST_ONE_MINUS_LEVERAGE = 0.02


class Ridge:
    """The regressors, weights and penalties that all of a stage's targets share.

    Call `penalise` before asking for a fit.

    Parameters
    ----------
    regressors
        x, with a row for each unit at risk and the donors last.
    weights
        The donors' u. A donor whose u is 0 takes no part, and the others' must have a mean of 1.
    """

    def __init__(self, regressors: np.ndarray, weights: np.ndarray) -> None:
        self.weights = weights
        self._regressors = regressors
        self._of_donors = regressors[-len(weights) :]
        self._count = np.count_nonzero(weights)  # n
        self._centre = weights @ self._of_donors / self._count
        scaled = self._of_donors - self._centre
        scaled *= np.sqrt(weights)[:, None]
        self._products = scaled.T @ scaled  # x'Ux
        self._inverse = np.zeros_like(self._products)  # S, once there are penalties

    def best_penalties(self, targets: np.ndarray, group: np.ndarray, rounding: float) -> np.ndarray:
        """Choose each slope's penalty, by MacKay's iteration for the marginal likelihood.

        `targets` is an array (donors, periods), and `group` has each slope's group. A target that
        is constant to `rounding` has no say.
        """
        penalties = np.ones(len(group))
        centred = self._centred(targets)
        totals = self.weights @ np.square(centred)  # y'Uy
        varies = totals > self._count * rounding**2
        if not varies.any():
            return penalties
        totals = totals[varies]
        moments = self._moments(centred)[:, varies]
        for _ in range(_ROUNDS):
            inverse = self._inverted(penalties)
            slopes = inverse @ moments
            unexplained = np.maximum(totals - (slopes * moments).sum(axis=0), 1e-12 * totals)
            freedom = np.bincount(group, 1 - penalties * inverse.diagonal())
            signal = np.bincount(group, (slopes**2 * (self._count - 1) / unexplained).mean(axis=1))
            best = np.divide(freedom, signal, out=np.full(len(signal), np.inf), where=signal > 0)
            penalties = best.clip(_LEAST_PENALTY, _MOST_PENALTY)[group]
        return penalties

    def penalise(self, penalties: np.ndarray) -> None:
        """Take these penalties, doubled until trace(S x'Ux) is at most a quarter of the donors."""
        self._inverse = self._inverted(penalties)
        while np.vdot(self._inverse, self._products) > self._count / _DONORS_PER_SLOPE:
            penalties = 2 * penalties
            self._inverse = self._inverted(penalties)

    def predict(self, targets: np.ndarray) -> np.ndarray:
        """Return the fit for every unit at risk, from `targets`, an array (donors, periods)."""
        slopes = self._inverse @ self._moments(self._centred(targets))
        intercept = self.weights @ targets / self._count - self._centre @ slopes
        return self._regressors @ slopes + intercept

    def one_minus_leverage(self) -> np.ndarray:
        """Return each donor's 1 - h: the share of its own error that its residual shows."""
        centred = self._of_donors - self._centre
        spread = np.einsum("ij,ij->i", (self._inverse @ centred.T).T, centred)
        leverage = self.weights * (1 / self._count + spread)
        return np.maximum(1 - leverage, _LEAST_ONE_MINUS_LEVERAGE)

    def implied(self, previous: np.ndarray, direct: np.ndarray) -> np.ndarray:
        """Return the donors' implied weights, k_s = d_s + u x S x'(k_{s-1} - d_s).

        `previous` is k_{s-1}, an array (units at risk, columns). `direct` is d_s, (donors,).
        """
        imbalance = self._regressors.T @ previous - (direct @ self._of_donors)[:, None]
        slopes = self._inverse @ imbalance
        shift = self._of_donors @ slopes - self._centre @ slopes
        return direct[:, None] + self.weights[:, None] * shift

    def padded(self, entered: np.ndarray, donors: np.ndarray) -> "Ridge":
        """Return the same regression with rows of zeros for further units.

        The masks say which of all the units at risk, and which of all the donors, are its own.
        """
        wider = copy(self)
        wider.weights = padded(self.weights, donors)
        wider._regressors = padded(self._regressors, entered)
        wider._of_donors = wider._regressors[-len(donors) :]
        return wider

    def _centred(self, targets: np.ndarray) -> np.ndarray:
        return targets - self.weights @ targets / self._count

    def _moments(self, centred: np.ndarray) -> np.ndarray:
        """Return x'Uy. The regressors need no centring, since the targets have had it."""
        return self._of_donors.T @ (self.weights[:, None] * centred)

    def _inverted(self, penalties: np.ndarray) -> np.ndarray:
        """Return S = (x'Ux + diag(p))^-1."""
        return np.linalg.inv(self._products + np.diag(penalties))


def padded(values: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Spread the rows of `values` over the places where the mask is true, with zeros elsewhere."""
    whole = np.zeros((len(present), *values.shape[1:]), values.dtype)
    whole[present] = values
    return whole
