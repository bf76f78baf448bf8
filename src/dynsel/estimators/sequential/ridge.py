"""Step 4: a weighted ridge regression on a stage's donors, with a penalty per group of slopes."""

from copy import copy

import numpy as np

_ROUNDS = 10  # of the search for the penalties
_LEAST_PENALTY, _MOST_PENALTY = 1e-6, 1000
_DONORS_PER_SLOPE = 4  # at least, counting the slopes by how freely they are fitted
_LEAST_FREEDOM = 0.02  # one minus a leverage


def padded(values: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The rows of `values` where the mask is true, and zeros elsewhere."""
    whole = np.zeros((len(present), *values.shape[1:]), values.dtype)
    whole[present] = values
    return whole


class Ridge:
    """The regression's design, which all targets share.

    `regressors` has a row for each unit at risk, with the donors last. `weights` are the donors'
    u. A donor whose weight is 0 takes no part, and the others' mean weight must be 1.
    """

    def __init__(self, regressors: np.ndarray, weights: np.ndarray) -> None:
        self._regressors, self._donors = regressors, regressors[-len(weights) :]
        self.weights, self._count = weights, np.count_nonzero(weights)
        self._centre = weights @ self._donors / self._count
        scaled = self._donors - self._centre
        scaled *= np.sqrt(weights)[:, None]
        self._products = scaled.T @ scaled  # M
        self._inverse = np.zeros_like(self._products)  # S, once there are penalties

    def best_penalties(self, targets: np.ndarray, group: np.ndarray, rounding: float) -> np.ndarray:
        """Each slope's penalty, by MacKay's iteration for the marginal likelihood.

        `targets` is an array (donors, periods), and `group` has each slope's group.
        """
        centred, penalties = self._centred(targets), np.ones(len(group))
        totals = self.weights @ np.square(centred)
        if not (varied := totals > self._count * rounding**2).any():
            return penalties
        moments, totals = self._moments(centred)[:, varied], totals[varied]
        for _ in range(_ROUNDS):
            inverse = self._inverted(penalties)
            slopes = inverse @ moments
            unexplained = np.maximum(totals - (slopes * moments).sum(axis=0), 1e-12 * totals)
            freedom = np.bincount(group, 1 - penalties * inverse.diagonal())
            signal = np.bincount(group, (slopes**2 * (self._count - 1) / unexplained).mean(axis=1))
            best = np.divide(freedom, signal, out=np.full(len(signal), np.inf), where=signal > 0)
            penalties = best.clip(_LEAST_PENALTY, _MOST_PENALTY)[group]
        return penalties

    def penalised(self, penalties: np.ndarray) -> "Ridge":
        """Take these penalties, doubled for as long as the donors are too few for the slopes."""
        self._inverse = self._inverted(penalties)
        while np.vdot(self._inverse, self._products) > self._count / _DONORS_PER_SLOPE:
            penalties = 2 * penalties
            self._inverse = self._inverted(penalties)
        return self

    def among(self, entered: np.ndarray, donors: np.ndarray) -> "Ridge":
        """The same fit among more units. The masks say which units and which donors it has."""
        wider = copy(self)
        wider._regressors = padded(self._regressors, entered)
        wider._donors, wider.weights = (
            wider._regressors[-len(donors) :],
            padded(self.weights, donors),
        )
        return wider

    def predict(self, targets: np.ndarray) -> np.ndarray:
        """The fit for every unit at risk, from the donors' targets: an array (donors, periods)."""
        slopes = self._inverse @ self._moments(self._centred(targets))
        intercept = self.weights @ targets / self._count - self._centre @ slopes
        return self._regressors @ slopes + intercept

    def freedom(self) -> np.ndarray:
        """One minus each donor's leverage: the share of its own error that its residual shows."""
        centred = self._donors - self._centre
        spread = np.einsum("ij,ij->i", (self._inverse @ centred.T).T, centred)
        return np.maximum(1 - self.weights * (1 / self._count + spread), _LEAST_FREEDOM)

    def implied(self, before: np.ndarray, direct: np.ndarray) -> np.ndarray:
        """k_s: the donors' `direct` weights, moved towards the regressors' means under `before`.

        `before` is k_{s-1}, an array (units at risk, columns). `direct` is d_s, (donors,).
        """
        gaps = self._regressors.T @ before - (direct @ self._donors)[:, None]
        slopes = self._inverse @ gaps
        shift = self._donors @ slopes - self._centre @ slopes
        return direct[:, None] + self.weights[:, None] * shift

    def _centred(self, targets: np.ndarray) -> np.ndarray:
        return targets - self.weights @ targets / self._count

    def _moments(self, centred: np.ndarray) -> np.ndarray:
        """x'Uy. The regressors need no centring, since the targets have had it."""
        return self._donors.T @ (self.weights[:, None] * centred)

    def _inverted(self, penalties: np.ndarray) -> np.ndarray:
        return np.linalg.inv(self._products + np.diag(penalties))
