"""Estimates with their influence functions, and the algebra of averaging them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr, stdtrit

from dynsel.results.inference import small_sample
from dynsel.results.inference.joint import Joint
from dynsel.results.inference.small_sample import NOBODY, cancels, only_cluster


@dataclass(frozen=True)
class Effects:
    """Several effects, each with its estimate in every split and its influence function."""

    by_split: np.ndarray  # (splits, effects)
    influence: np.ndarray  # (units, effects), the mean over splits
    # For the small-sample correction: each unit's share of the adopters' weight, and of the
    # donors'. An array (2, units, effects), which is averaged as the effects are.
    shares: np.ndarray | None = None
    # Whether each unit is among an effect's adopters, and among its donors: a mask (2, units,
    # effects). A mean of effects has the members of any of them.
    members: np.ndarray | None = None

    @property
    def att(self) -> np.ndarray:
        """Each effect's estimate: its mean over the splits."""
        return self.by_split.mean(axis=0)

    @property
    def split_sd(self) -> np.ndarray:
        """Each effect's standard deviation over the splits, or 0 if there is only one."""
        return self.by_split.std(axis=0, ddof=min(1, len(self.by_split) - 1))

    @property
    def corrected(self) -> bool:
        """Whether the errors and intervals have the small-sample correction."""
        return self.shares is not None

    def take(self, which: np.ndarray) -> "Effects":
        """Keep the effects for which the mask `which` is true."""
        pick = partial(_columns, which)
        return Effects(
            pick(self.by_split),
            pick(self.influence),
            _unless_none(self.shares, pick),
            _unless_none(self.members, pick),
        )

    def estimable(self) -> np.ndarray:
        """Mask the effects that have an estimate. One with no adopter or no donor is NaN."""
        return ~np.isnan(self.att)

    def mean(self) -> "Effects":
        """Take the plain mean of the effects."""
        members = _unless_none(self.members, partial(np.any, axis=-1, keepdims=True))
        shares = _unless_none(self.shares, _mean)
        return Effects(_mean(self.by_split), _mean(self.influence), shares, members)

    def pool(self, treated_weight: np.ndarray) -> "Effects":
        """Take the mean weighted by cohort size, allowing for those sizes being estimated.

        `treated_weight` is w D, (units, effects). This equals adding up the cells' psi and D.
        """
        total = treated_weight.sum()
        sizes = treated_weight.sum(axis=0) / total
        by_split = (self.by_split * sizes).sum(axis=1, keepdims=True)
        gaps = (self.att - by_split.mean()) / total
        influence = _weighted_sum(self.influence, sizes) + _weighted_sum(treated_weight, gaps)
        shares = _unless_none(self.shares, partial(_weighted_sum, factors=sizes))
        members = _unless_none(
            self.members, partial(np.any, axis=-1, keepdims=True, where=sizes > 0)
        )
        return Effects(by_split, influence, shares, members)

    def by_event_time(
        self, wanted: Iterable[int], event_times: np.ndarray, treated_weight: np.ndarray
    ) -> "Effects":
        """Pool the cells at each of the `wanted` event times. `event_times` has each cell's own."""
        masks = [event_times == time for time in wanted]
        return side_by_side([self.take(mask).pool(treated_weight[:, mask]) for mask in masks])

    def window(
        self, span: Sequence[int], event_times: np.ndarray, treated_weight: np.ndarray
    ) -> "Effects":
        """Pool the cells at each event time in `span` (first, last), and take the plain mean."""
        if len(event_times) == 1:  # as in most simulations, where every call counts
            return self
        return self.by_event_time(range(span[0], span[1] + 1), event_times, treated_weight).mean()

    def __sub__(self, other: "Effects") -> "Effects":
        """Subtract effect by effect, keeping both sides' members and their mean shares."""
        known = [effects.shares for effects in (self, other) if effects.shares is not None]
        shares = np.mean(known, axis=0) if known else None
        members = None
        if self.members is not None and other.members is not None:
            members = np.logical_or(other.members, self.members)
        by_split = self.by_split - other.by_split
        influence = self.influence - other.influence
        return Effects(by_split, influence, shares, members)

    def lone_clusters(self, clusters: np.ndarray) -> np.ndarray:
        """Find the cluster that has all of an effect's adopters, and that with all of its donors.

        The array is (2, effects), with NOBODY where there is no such cluster.
        """
        if self.corrected:
            return small_sample.lone_clusters(self._cluster_shares(clusters))
        if self.members is not None:
            return only_cluster(self.members, clusters)
        return np.full((2, len(self.att)), NOBODY if clusters.any() else 0)

    def standard_errors(self, clusters: np.ndarray) -> np.ndarray:
        """Return each effect's standard error. `clusters` has each unit's cluster, as a number.

        The variance is that of the mean influence function, plus that between splits. It is NaN
        if the adopters are in one cluster and the donors are too.
        """
        totals = self._totals(clusters)
        between = self.split_sd**2
        unknown = np.isnan(totals[:, 0])
        if self.corrected:
            totals = small_sample.inflated(totals, self._cluster_shares(clusters))
            between *= small_sample.SPLIT_VARIANCE
        variances = np.einsum("ij,ij->i", totals, totals) + between
        return np.sqrt(np.where(unknown, np.nan, variances))

    def deviations(self, clusters: np.ndarray) -> np.ndarray:
        """Return D, with a row per cluster and per split, whose D'D is the plain covariance."""
        return np.vstack([self._totals(clusters).T, self._split_deviations()])

    def band_deviations(self, clusters: np.ndarray) -> np.ndarray:
        """Return the `deviations` for a band's correlations, with any lone cluster's part added."""
        if self.corrected and (self.lone_clusters(clusters) != NOBODY).any():
            return self.joint(clusters).deviations
        return self.deviations(clusters)

    def joint(self, clusters: np.ndarray) -> Joint:
        """Return the estimates with the covariance that their standard errors come from."""
        totals = self._totals(clusters)
        between = self._split_deviations()
        if not self.corrected:
            return Joint.of(self.att, totals.T, between, np.full(len(self.att), np.inf))
        shares = self._cluster_shares(clusters)
        others, lone_scale = small_sample.covarying(totals, shares)
        others[np.isnan(totals)] = np.nan
        between *= np.sqrt(small_sample.SPLIT_VARIANCE)
        df = small_sample.degrees_of_freedom(shares)
        lone = small_sample.lone_clusters(shares).max(axis=0)
        return Joint(self.att, others.T, between, df, lone, lone_scale, is_assumed=lone != NOBODY)

    def counts(self) -> dict[str, np.ndarray]:
        """Count each effect's adopters and donors. An older saved result has NaN for both."""
        if self.members is None:
            return dict.fromkeys(("adopters", "donors"), np.full(len(self.att), np.nan))
        adopters, donors = np.count_nonzero(self.members, axis=1)
        return {"adopters": adopters, "donors": donors}

    def table(self, clusters: np.ndarray, level: float) -> pd.DataFrame:
        """Tabulate each effect with its standard error and its interval.

        With the small-sample correction, a last column has Student's degrees of freedom.
        """
        se = self.standard_errors(clusters)
        if self.corrected:
            df = small_sample.degrees_of_freedom(self._cluster_shares(clusters))
            df = np.where(np.isnan(se), np.nan, df)
            margin = stdtrit(df, (1 + level) / 2) * se
        else:
            margin = NormalDist().inv_cdf((1 + level) / 2) * se
        columns = {
            "att": self.att,
            "se": se,
            "ci_low": self.att - margin,
            "ci_high": self.att + margin,
            "split_sd": self.split_sd,
        }
        if self.corrected:
            columns["df"] = df
        return pd.DataFrame(columns)

    def _totals(self, clusters: np.ndarray) -> np.ndarray:
        """Sum the influence by cluster, to (effects, clusters). NaN where it shows no variance."""
        totals = _cluster_totals(self.influence, clusters)
        unknown = (self.lone_clusters(clusters) != NOBODY).all(axis=0)
        if self.members is None and totals.shape[1] < len(clusters):  # an older saved result
            unknown |= cancels(self.influence, totals)
        return np.where(unknown[:, None], np.nan, totals) if unknown.any() else totals

    def _split_deviations(self) -> np.ndarray:
        """Return the rows of `deviations` for the variance between splits."""
        return (self.by_split - self.att) / np.sqrt(max(1, len(self.by_split) - 1))

    def _cluster_shares(self, clusters: np.ndarray) -> np.ndarray:
        assert self.shares is not None
        return _cluster_totals(self.shares, clusters)


def _unless_none(
    values: np.ndarray | None, change: Callable[[np.ndarray], Any]
) -> np.ndarray | None:
    """Apply `change` to an array that an `Effects` may lack."""
    return None if values is None else change(values)


def _columns(which: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Keep the columns of a mask, by the quicker way for the array's layout, which is preserved."""
    return values.compress(which, axis=-1) if values.flags.c_contiguous else values[..., which]


def _mean(values: np.ndarray) -> np.ndarray:
    return values.mean(axis=-1, keepdims=True)


def _weighted_sum(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Sum the columns times their `factors`, into one column."""
    return np.einsum("...j,j->...", values, factors)[..., None]  # not BLAS, whose sums vary


def _cluster_totals(values: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """Sum an array (..., units, effects) within clusters, to one (..., effects, clusters)."""
    if clusters[-1] == len(clusters) - 1 and (np.diff(clusters) == 1).all():  # a unit each
        return np.swapaxes(values, -1, -2)
    if values.ndim > 2:
        return np.array([_cluster_totals(part, clusters) for part in values])
    return np.array([np.bincount(clusters, column) for column in values.T])


def weight_shares(adopters: np.ndarray, donors: np.ndarray) -> np.ndarray:
    """Compute the `shares` of an `Effects`, from each group's weights as (units, effects)."""
    weights = np.stack([adopters, donors])
    totals = weights.sum(axis=1, keepdims=True)
    return weights / np.where(totals > 0, totals, 1)


def two_sided_p(table: pd.DataFrame) -> pd.Series:
    """Return the p-value of each row's estimate. One of exactly 0, with no variance, gets 1."""
    is_exactly_zero = (table["att"] == 0) & (table["se"] == 0)
    t = -(table["att"] / table["se"]).abs().mask(is_exactly_zero, 0)
    return 2 * (stdtr(table["df"], t) if "df" in table else ndtr(t))


def side_by_side(parts: Sequence[Effects]) -> Effects:
    """Join the effects of these parts into one object."""
    by_split = np.hstack([part.by_split for part in parts])
    influence = np.hstack([part.influence for part in parts])
    shares = _joined([part.shares for part in parts])
    members = _joined([part.members for part in parts])
    return Effects(by_split, influence, shares, members)


def _joined(arrays: list[Any]) -> np.ndarray | None:
    """Join the parts' shares, or their members, unless they have none."""
    return None if arrays[0] is None else np.concatenate(arrays, axis=2)
