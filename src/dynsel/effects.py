"""Estimates with their influence functions, and the algebra of averaging them."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd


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

    def window(
        self, span: Sequence[int], event_times: np.ndarray, treated_weight: np.ndarray
    ) -> "Effects":
        """The plain mean, over the event times (first, last), of the cells pooled at each."""
        chosen = [event_times == time for time in range(span[0], span[1] + 1)]
        return side_by_side([self.take(c).pool(treated_weight[:, c]) for c in chosen]).mean()

    def __sub__(self, other: "Effects") -> "Effects":
        return Effects(self.by_split - other.by_split, self.influence - other.influence)

    def standard_errors(self, clusters: np.ndarray) -> np.ndarray:
        """The variance is that of the mean influence function plus that between splits."""
        totals = np.array([np.bincount(clusters, column) for column in self.influence.T])
        return np.sqrt((totals**2).sum(axis=1) + self.split_sd**2)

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


def side_by_side(parts: Sequence[Effects]) -> Effects:
    return Effects(np.hstack([p.by_split for p in parts]), np.hstack([p.influence for p in parts]))
