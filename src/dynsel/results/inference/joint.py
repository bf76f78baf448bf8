"""Several estimates with their joint covariance: their differences, and tests of all at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from dynsel.results.inference.lone_clusters import NOBODY
from dynsel.results.inference.simultaneous import largest_t_draws, p_value

_LEVEL = 0.05
_TOLERATED = 0.06  # the chance of a false alarm at that level, up to which a test is not corrected


class Statistics(NamedTuple):
    """What a joint test takes from each estimate. One that has no standard error has NaN."""

    t: np.ndarray  # the absolute t-statistic, by the standard error that the tables show
    scores: np.ndarray  # the normal value that is as unlikely
    is_assumed: np.ndarray  # whether its variance rests on an assumption about a lone cluster

    def test(self, draws: Callable[[], np.ndarray]) -> dict[str, float]:
        """Test that all are zero, against draws of the largest score that chance gives."""
        known = ~np.isnan(self.scores)
        if not known.any():
            return {"largest_t": np.nan, "p_value": np.nan}
        least_likely = np.nanargmax(self.scores)
        largest = self.scores[least_likely]
        if self.is_assumed[known].all():
            chance = np.nan
        elif np.count_nonzero(known) == 1:  # which needs no draws
            chance = 2 * ndtr(-largest)
        else:
            chance = p_value(draws(), largest)
        return {"largest_t": float(self.t[least_likely]), "p_value": chance}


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
    is_assumed: np.ndarray  # whether a lone cluster is in the estimate, or in either of a pair
    corrected: "Joint | None" = None  # the same estimates as a test takes them, if that differs

    @classmethod
    def of(
        cls, att: np.ndarray, by_cluster: np.ndarray, by_split: np.ndarray, df: np.ndarray
    ) -> "Joint":
        """With no part for any lone cluster."""
        nobody = np.full(len(att), NOBODY)
        return cls(att, by_cluster, by_split, df, nobody, np.zeros(len(att)), nobody != NOBODY)

    def tested_as(self, corrected: "Joint") -> "Joint":
        """Keep these errors for the tables, and take the corrected ones for tests.

        All of the variance between splits stays, so that no standard error becomes smaller.
        """
        return replace(self, corrected=replace(corrected, by_split=self.by_split))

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
        return replace(
            Joint.of(self.att[first] - self.att[second], changes, changes[:0], df),
            is_assumed=self.is_assumed[first] | self.is_assumed[second],
            corrected=self.corrected.differences() if self.corrected else None,
        )

    def table(self, level: float) -> pd.DataFrame:
        se, is_corrected = self.se, not np.isinf(self.df).all()
        margin = stdtrit(self.df, (1 + level) / 2) * se
        columns = {"att": self.att, "se": se, "ci_low": self.att - margin}
        columns |= {"ci_high": self.att + margin} | ({"df": self.df} if is_corrected else {})
        return pd.DataFrame(columns | {"p_value": 2 * ndtr(-self._normal_scores())})

    def test(self) -> dict[str, float]:
        """Test that all are zero: is the largest |t| larger than chance allows among so many?"""
        tested = self._tested
        return self.statistics().test(
            lambda: largest_t_draws(tested.deviations[:, tested.has_error])[0]
        )

    def statistics(self) -> Statistics:
        """Put the estimates on one scale for a test."""
        tested = self._tested
        scores = normal_scores(tested._t(), tested._df_in_tests())
        return Statistics(self._t(), scores, tested.is_assumed)

    @property
    def _tested(self) -> "Joint":
        """Choose the corrected estimates, unless the plain test keeps about to its level."""
        if self.corrected is None or not self.corrected.has_error.any():
            return self.corrected or self
        known = self.corrected.has_error
        df = self.corrected._df_in_tests()[known]
        # The plain error is too small by about as much as the jackknife's is too large.
        jackknifed = self.corrected.se[known]
        ratio = np.divide(self.se[known], jackknifed, out=np.ones(len(df)), where=jackknifed > 0)
        critical = ndtri(1 - _LEVEL / 2 / len(df)) * np.sqrt(ratio)
        false_alarms = 2 * stdtr(df, -critical).sum()  # by Bonferroni's bound
        return self.corrected if false_alarms > _TOLERATED else self

    def _df_in_tests(self) -> np.ndarray:
        """Give a lone cluster one degree of freedom, which is what two would have.

        It may be far noisier than the clusters that it is taken to vary like, as a small state is.
        """
        return np.where(self.is_assumed, 1, self.df)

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
    corrected = None
    if any(part.corrected for part in parts):
        corrected = across_samples([part.corrected or part for part in parts], clusters)
    return Joint(
        att=np.concatenate([part.att for part in parts]),
        by_cluster=np.hstack(columns),
        by_split=block_diag(*(part.by_split for part in parts)),
        df=np.concatenate([part.df for part in parts]),
        lone=np.concatenate(lone),
        lone_scale=np.concatenate([part.lone_scale for part in parts]),
        is_assumed=np.concatenate([part.is_assumed for part in parts]),
        corrected=corrected,
    )
