"""Several estimates at once: their covariance, their differences, a band, and a joint test.

The band and the test both rest on draws of the largest |t| that chance gives among so many.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from dynsel.results.inference.small_sample import NOBODY
from dynsel.runtime.threads import in_threads, one_blas_thread

BANDED = ("att", "se", "ci_low", "ci_high", "split_sd", "band_low", "band_high")

_DRAWS = 20_000
_BATCH = 1000
_TEST_LEVEL = 0.05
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
    """Several estimates with their covariance, which is D'D for the array D of `deviations`.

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
        """Build one that has no lone cluster."""
        nobody = np.full(len(att), NOBODY)
        return cls(att, by_cluster, by_split, df, nobody, np.zeros(len(att)), nobody != NOBODY)

    def tested_as(self, corrected: "Joint") -> "Joint":
        """Keep these errors for the tables, and take the corrected ones for tests.

        All of the variance between splits stays, so that no standard error becomes smaller.
        """
        return replace(self, corrected=replace(corrected, by_split=self.by_split))

    @cached_property
    def deviations(self) -> np.ndarray:
        """The array D, with a column per estimate, whose D'D is the covariance."""
        return np.vstack([self.by_cluster, *self._lone_cluster_rows(), self.by_split])

    @property
    def has_error(self) -> np.ndarray:
        """A mask of the estimates that have a standard error."""
        return ~np.isnan(self.by_cluster[0])

    @property
    def se(self) -> np.ndarray:
        return np.linalg.norm(self.deviations, axis=0)

    def covariance(self) -> np.ndarray:
        deviations = self.deviations
        return deviations.T @ deviations

    def differences(self) -> "Joint":
        """Subtract the second of each pair from the first, in the order of `combinations`."""
        first, second = np.array(list(combinations(range(len(self.att)), 2))).T
        # Few rows with the same covariance, or else many pairs would take much memory.
        root = _compressed(np.nan_to_num(self.deviations))
        root[:, ~self.has_error] = np.nan
        changes = root[:, first] - root[:, second]
        df = self._df_of_differences(first, second)
        return replace(
            Joint.of(self.att[first] - self.att[second], changes, changes[:0], df),
            is_assumed=self.is_assumed[first] | self.is_assumed[second],
            corrected=self.corrected.differences() if self.corrected else None,
        )

    def table(self, level: float) -> pd.DataFrame:
        """Tabulate each estimate with its standard error, its interval and its p-value."""
        se = self.se
        margin = stdtrit(self.df, (1 + level) / 2) * se
        columns = {
            "att": self.att,
            "se": se,
            "ci_low": self.att - margin,
            "ci_high": self.att + margin,
        }
        if not np.isinf(self.df).all():
            columns["df"] = self.df
        columns["p_value"] = 2 * ndtr(-normal_scores(self._t(), self.df))
        return pd.DataFrame(columns)

    def test(self) -> dict[str, float]:
        """Test that all are zero, by whether the largest |t| is beyond what chance allows."""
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
        """The estimates that a test takes: the corrected ones, unless the plain ones will do."""
        if self.corrected is None or not self.corrected.has_error.any():
            return self.corrected or self
        known = self.corrected.has_error
        df = self.corrected._df_in_tests()[known]
        # The plain error is too small by about as much as the jackknife's is too large.
        jackknifed = self.corrected.se[known]
        ratio = np.divide(self.se[known], jackknifed, out=np.ones(len(df)), where=jackknifed > 0)
        critical = ndtri(1 - _TEST_LEVEL / 2 / len(df)) * np.sqrt(ratio)
        false_alarms = 2 * stdtr(df, -critical).sum()  # by Bonferroni's bound
        return self.corrected if false_alarms > _TOLERATED else self

    def _df_of_differences(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Apply Welch's formula to the pairs of estimates at these positions."""
        variances = self.se**2
        terms = variances**2 / self.df
        total = variances[first] + variances[second]
        divisor = terms[first] + terms[second]
        df = np.divide(total**2, divisor, out=np.full(len(first), np.inf), where=divisor > 0)
        if not np.isfinite(self.df).any():
            return df
        # The formula takes the two to share no cluster, and so can exceed the clusters' number.
        count = np.count_nonzero(self.by_cluster[:, self.has_error].any(axis=1))
        return np.where(np.isnan(total), np.nan, df.clip(1, max(1, count - 1)))

    def _df_in_tests(self) -> np.ndarray:
        """Give a lone cluster one degree of freedom, which is what two would have.

        It may be far noisier than the clusters that it is taken to vary like, as a small state is.
        """
        return np.where(self.is_assumed, 1, self.df)

    def _lone_cluster_rows(self) -> Iterator[np.ndarray]:
        """Yield the rows of `deviations` for each lone cluster.

        Its estimates covary as the other clusters' parts of them do, but with nothing else.
        """
        for cluster in np.unique(self.lone[self.has_error & (self.lone != NOBODY)]):
            own = self.has_error & (self.lone == cluster)
            root = _compressed(self.by_cluster[:, own] * self.lone_scale[own])
            rows = np.zeros((len(root), len(own)))
            rows[:, own] = root
            yield rows

    def _t(self) -> np.ndarray:
        return absolute_t(self.att, self.se)


def _compressed(deviations: np.ndarray) -> np.ndarray:
    """Return an array with the same D'D, and no more rows than columns."""
    return np.asarray(np.linalg.qr(deviations, mode="r"))


def absolute_t(att: np.ndarray, se: np.ndarray) -> np.ndarray:
    """Return each |t|. It is 0 for an estimate with no variance, and NaN with no standard error."""
    return np.divide(np.abs(att), se, out=np.zeros(len(se)), where=se != 0)


def normal_scores(t: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Return the normal values that are as unlikely as these |t|, at their degrees of freedom."""
    return np.where(np.isinf(df), t, -ndtri(stdtr(df, -t)))


def across_samples(parts: Sequence[Joint], clusters: Sequence[np.ndarray]) -> Joint:
    """Join the estimates from separate samples of units, which may still share clusters.

    For each part, `clusters` gives its clusters' numbers among those of all the parts. The parts'
    splits are unrelated.
    """
    count = 1 + max(numbers.max() for numbers in clusters)
    columns = [np.zeros((count, len(part.att))) for part in parts]
    lone = []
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


# The largest |t| that chance gives


def largest_t_draws(*families: np.ndarray) -> list[np.ndarray]:
    """Draw max |Z| for each family of estimates, with Z normal and correlated as they are.

    A family's covariance is D'D, for its array of deviations D. The seed is fixed, so a band never
    varies. Each family reads the same stream of normal numbers from its start.
    """
    with one_blas_thread():
        largest_rank = max(min(deviations.shape) for deviations in families)
        tasks = [partial(_normal_stream, _DRAWS * largest_rank)]
        tasks += [partial(_correlation_root, deviations) for deviations in families]
        stream, *roots = in_threads(lambda task: task(), tasks, lookahead=len(tasks))
        return [_largest_of_each_draw(stream, root) for root in roots]


def with_bands(table: pd.DataFrame, draws: np.ndarray, level: float) -> pd.DataFrame:
    """Add to a table of estimates the band that covers all their true values at once."""
    pointwise = NormalDist().inv_cdf((1 + level) / 2)  # the draws can fall short of it by chance
    critical = max(float(np.quantile(draws, level)), pointwise)
    if "df" in table:  # the same chance in each tail, under each estimate's own t distribution
        critical = stdtrit(table["df"], ndtr(critical))
    margin = critical * table["se"]
    return table.assign(band_low=table["att"] - margin, band_high=table["att"] + margin)


def p_value(draws: np.ndarray, largest_t: float) -> float:
    """Return the share of the draws that reach `largest_t`, which counts as one more of them."""
    return (1 + np.count_nonzero(draws >= largest_t)) / (1 + len(draws))


def _normal_stream(count: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(count, np.float32)


def _correlation_root(deviations: np.ndarray) -> np.ndarray:
    """Return an array R, with as few rows as can be, whose R'R is the correlation matrix."""
    norms = np.sqrt(np.einsum("ij,ij->j", deviations, deviations))
    varied = norms > 0
    if len(deviations) <= varied.sum() or not varied.any():
        return (deviations[:, varied] / norms[varied]).astype(np.float32)
    covariance = (deviations.T @ deviations)[np.ix_(varied, varied)]
    variances, axes = np.linalg.eigh(covariance / np.outer(norms[varied], norms[varied]))
    # Unlike other roots, the symmetric one moves little when the matrix does, even if singular.
    half = axes * variances.clip(0) ** 0.25
    return (half @ half.T).astype(np.float32)


def _largest_of_each_draw(stream: np.ndarray, root: np.ndarray) -> np.ndarray:
    """Correlate a stream of normal numbers by `root`, and keep each draw's largest size."""
    if not root.size:
        return np.zeros(_DRAWS)
    batches = stream[: _DRAWS * len(root)].reshape(-1, _BATCH, len(root))
    # The estimates are the rows of each product, because a maximum down columns is the quicker.
    largest = in_threads(lambda batch: np.abs(root.T @ batch.T).max(axis=0), list(batches))
    return np.concatenate(list(largest))
