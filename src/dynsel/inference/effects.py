"""Estimates with their influence functions, and the algebra of averaging them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import ndtr


@dataclass(frozen=True)
class Effects:
    by_split: np.ndarray  # (splits, effects)
    influence: np.ndarray  # (units, effects), the mean over splits

    @property
    def att(self) -> np.ndarray:
        return self.by_split.mean(axis=0)

    @property
    def split_sd(self) -> np.ndarray:
        return self.by_split.std(axis=0, ddof=min(1, len(self.by_split) - 1))

    def take(self, which: np.ndarray) -> "Effects":
        return Effects(self.by_split[:, which], self.influence[:, which])

    def mean(self) -> "Effects":
        """The plain mean of the effects."""
        return Effects(
            self.by_split.mean(axis=1, keepdims=True), self.influence.mean(axis=1, keepdims=True)
        )

    def pool(self, treated_weight: np.ndarray) -> "Effects":
        """The mean weighted by cohort size, allowing for those sizes being estimated.

        `treated_weight` is w D, (units, effects). This equals adding up the cells' psi and D.
        """
        total = treated_weight.sum()
        shares = treated_weight.sum(axis=0) / total
        by_split = (self.by_split * shares).sum(axis=1, keepdims=True)
        gaps = (self.att - by_split.mean()) / total
        influence = self.influence * shares + treated_weight * gaps
        return Effects(by_split, influence.sum(axis=1, keepdims=True))

    def by_event_time(
        self, wanted: Iterable[int], event_times: np.ndarray, treated_weight: np.ndarray
    ) -> "Effects":
        """The cells pooled at each of the wanted event times."""
        chosen = [event_times == time for time in wanted]
        return side_by_side([self.take(c).pool(treated_weight[:, c]) for c in chosen])

    def window(
        self, span: Sequence[int], event_times: np.ndarray, treated_weight: np.ndarray
    ) -> "Effects":
        """The plain mean, over the event times (first, last), of the cells pooled at each."""
        return self.by_event_time(range(span[0], span[1] + 1), event_times, treated_weight).mean()

    def __sub__(self, other: "Effects") -> "Effects":
        return Effects(self.by_split - other.by_split, self.influence - other.influence)

    def standard_errors(self, clusters: np.ndarray) -> np.ndarray:
        """The variance is that of the mean influence function plus that between splits."""
        return np.sqrt((self._cluster_totals(clusters) ** 2).sum(axis=1) + self.split_sd**2)

    def deviations(self, clusters: np.ndarray) -> np.ndarray:
        """An array D, with a row per cluster and per split, whose D'D is the covariance."""
        between = (self.by_split - self.att) / np.sqrt(max(1, len(self.by_split) - 1))
        return np.vstack([self._cluster_totals(clusters).T, between])

    def _cluster_totals(self, clusters: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(clusters, column) for column in self.influence.T])

    def table(self, clusters: np.ndarray, level: float) -> pd.DataFrame:
        se = self.standard_errors(clusters)
        margin = NormalDist().inv_cdf((1 + level) / 2) * se
        return pd.DataFrame(
            {
                "att": self.att,
                "se": se,
                "ci_low": self.att - margin,
                "ci_high": self.att + margin,
                "split_sd": self.split_sd,
            }
        )


class ScoreAverage:
    """Gathers each split's scores psi into Effects. `treated` is D, an array (units, effects)."""

    def __init__(self, weights: np.ndarray, treated: np.ndarray) -> None:
        self._weights, self._treated = weights[:, None], treated
        self._cohort_weight = (self._weights * treated).sum(axis=0)
        self._estimates: list[np.ndarray] = []
        self._influence = np.zeros(treated.shape)

    def add(self, scores: np.ndarray) -> None:
        att = (self._weights * scores).sum(axis=0) / self._cohort_weight
        self._estimates.append(att)
        self._influence += self._weights * (scores - self._treated * att) / self._cohort_weight

    def effects(self) -> Effects:
        return Effects(np.array(self._estimates), self._influence / len(self._estimates))


def two_sided_p(table: pd.DataFrame) -> pd.Series:
    return 2 * ndtr(-(table["att"] / table["se"]).abs())


def side_by_side(parts: Sequence[Effects]) -> Effects:
    return Effects(np.hstack([p.by_split for p in parts]), np.hstack([p.influence for p in parts]))
