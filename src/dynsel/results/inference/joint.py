"""Several estimates with their joint covariance: their differences, and tests of all at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from dynsel.results.inference.lone_clusters import NOBODY
from dynsel.results.inference.simultaneous import largest_t_draws, p_value


@dataclass(frozen=True)
class Joint:
    """The covariance is D'D, for the array D of `deviations`.

    An estimate that has no standard error has NaN in `by_cluster`, and no test takes it in.
    """

    att: np.ndarray  # (estimates,)
    by_cluster: np.ndarray  # (clusters, estimates)
    by_split: np.ndarray  # (splits, estimates)
    df: np.ndarray  # each estimate's degrees of freedom; infinite without `small_sample`
    lone: np.ndarray  # for each estimate, the cluster that is alone in its group, or NOBODY
    lone_scale: np.ndarray  # that cluster's standard deviation, over that of the others' part

    @classmethod
    def of(
        cls, att: np.ndarray, by_cluster: np.ndarray, by_split: np.ndarray, df: np.ndarray
    ) -> "Joint":
        """With no part for any lone cluster."""
        return cls(att, by_cluster, by_split, df, np.full(len(att), NOBODY), np.zeros(len(att)))

    @cached_property
    def deviations(self) -> np.ndarray:
        return np.vstack([self.by_cluster, *self._of_lone_clusters(), self.by_split])

    @property
    def has_error(self) -> np.ndarray:
        return ~np.isnan(self.by_cluster[0])

    @property
    def se(self) -> np.ndarray:
        return np.linalg.norm(self.deviations, axis=0)

    def covariance(self) -> np.ndarray:
        deviations = self.deviations
        return deviations.T @ deviations

    def differences(self) -> "Joint":
        """The first minus the second, for each pair in the order of `itertools.combinations`."""
        first, second = np.array(list(combinations(range(len(self.att)), 2))).T
        # Few rows with the same covariance, or else many pairs would take much memory.
        root, variances = _root(np.nan_to_num(self.deviations)), self.se**2
        root[:, ~self.has_error] = np.nan
        doubts = variances**2 / self.df
        total, doubt = variances[first] + variances[second], doubts[first] + doubts[second]
        df = np.divide(total**2, doubt, out=np.full(len(first), np.inf), where=doubt > 0)
        if np.isfinite(self.df).any():  # Welch's formula takes the two to share no cluster
            count = np.count_nonzero(self.by_cluster[:, self.has_error].any(axis=1))
            df = np.where(np.isnan(total), np.nan, df.clip(1, max(1, count - 1)))
        changes = root[:, first] - root[:, second]
        return Joint.of(self.att[first] - self.att[second], changes, changes[:0], df)

    def table(self, level: float) -> pd.DataFrame:
        se, is_corrected = self.se, not np.isinf(self.df).all()
        margin = stdtrit(self.df, (1 + level) / 2) * se
        columns = {"att": self.att, "se": se, "ci_low": self.att - margin}
        columns |= {"ci_high": self.att + margin} | ({"df": self.df} if is_corrected else {})
        return pd.DataFrame(columns | {"p_value": 2 * ndtr(-self._normal_scores())})

    def test(self) -> dict[str, float]:
        """Whether all are zero: is the largest |t| larger than chance allows among so many?"""
        t, scores = self._t()[self.has_error], self._normal_scores()[self.has_error]
        if not len(scores):
            return {"largest_t": np.nan, "p_value": np.nan}
        if len(scores) == 1:  # which needs no draws, and so agrees with its own p-value
            return {"largest_t": t[0], "p_value": 2 * ndtr(-scores[0])}
        (draws,) = largest_t_draws(self.deviations[:, self.has_error])
        return {"largest_t": t[scores.argmax()], "p_value": p_value(draws, scores.max())}

    def _of_lone_clusters(self) -> Iterator[np.ndarray]:
        """Rows for each: its estimates covary as the others' parts do, but with nothing else."""
        for cluster in np.unique(self.lone[self.has_error & (self.lone != NOBODY)]):
            own = self.has_error & (self.lone == cluster)
            root = _root(self.by_cluster[:, own] * self.lone_scale[own])
            rows = np.zeros((len(root), len(own)))
            rows[:, own] = root
            yield rows

    def _t(self) -> np.ndarray:
        return absolute_t(self.att, self.se)

    def _normal_scores(self) -> np.ndarray:
        return normal_scores(self._t(), self.df)


def _root(deviations: np.ndarray) -> np.ndarray:
    """An array with the same D'D, and no more rows than columns."""
    return np.asarray(np.linalg.qr(deviations, mode="r"))


def absolute_t(att: np.ndarray, se: np.ndarray) -> np.ndarray:
    """It is 0 for an estimate with no variance, and NaN for one with no standard error."""
    return np.divide(np.abs(att), se, out=np.zeros(len(se)), where=se != 0)


def normal_scores(t: np.ndarray, df: np.ndarray) -> np.ndarray:
    """The normal values that are as unlikely as these |t|, at their degrees of freedom."""
    return np.where(np.isinf(df), t, -ndtri(stdtr(df, -t)))


def across_samples(parts: Sequence[Joint], clusters: Sequence[np.ndarray]) -> Joint:
    """Estimates from separate units, which may still share clusters. Their splits are unrelated.

    For each part, `clusters` gives its clusters' numbers among those of all the parts.
    """
    count = 1 + max(numbers.max() for numbers in clusters)
    columns, lone = [np.zeros((count, len(part.att))) for part in parts], []
    for column, part, numbers in zip(columns, parts, clusters, strict=True):
        column[numbers] = part.by_cluster
        column[:, ~part.has_error] = np.nan
        lone.append(np.where(part.lone == NOBODY, NOBODY, numbers[part.lone]))
    return Joint(
        att=np.concatenate([part.att for part in parts]),
        by_cluster=np.hstack(columns),
        by_split=block_diag(*(part.by_split for part in parts)),
        df=np.concatenate([part.df for part in parts]),
        lone=np.concatenate(lone),
        lone_scale=np.concatenate([part.lone_scale for part in parts]),
    )
