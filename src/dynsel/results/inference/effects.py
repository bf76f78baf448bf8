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
from dynsel.results.inference.lone_clusters import NOBODY, cancels, only_cluster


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
        return self.by_split.mean(axis=0)

    @property
    def split_sd(self) -> np.ndarray:
        return self.by_split.std(axis=0, ddof=min(1, len(self.by_split) - 1))

    @property
    def corrected(self) -> bool:
        """Whether the errors and intervals have the small-sample correction."""
        return self.shares is not None

    def take(self, which: np.ndarray) -> "Effects":
        """The effects for which the mask `which` is true."""
        pick = partial(_columns, which)
        return Effects(
            pick(self.by_split),
            pick(self.influence),
            _of(self.shares, pick),
            _of(self.members, pick),
        )

    def estimable(self) -> np.ndarray:
        """A mask of the effects that have an estimate. One with no adopter or no donor is NaN."""
        return ~np.isnan(self.att)

    def mean(self) -> "Effects":
        """The plain mean of the effects."""
        members = _of(self.members, partial(np.any, axis=-1, keepdims=True))
        shares = _of(self.shares, _mean)
        return Effects(_mean(self.by_split), _mean(self.influence), shares, members)

    def pool(self, treated_weight: np.ndarray) -> "Effects":
        """The mean weighted by cohort size, allowing for those sizes being estimated.

        `treated_weight` is w D, (units, effects). This equals adding up the cells' psi and D.
        """
        total = treated_weight.sum()
        sizes = treated_weight.sum(axis=0) / total
        by_split = (self.by_split * sizes).sum(axis=1, keepdims=True)
        gaps = (self.att - by_split.mean()) / total
        influence = _combined(self.influence, sizes) + _combined(treated_weight, gaps)
        shares = _of(self.shares, partial(_combined, factors=sizes))
        members = _of(self.members, partial(np.any, axis=-1, keepdims=True, where=sizes > 0))
        return Effects(by_split, influence, shares, members)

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
        if len(event_times) == 1:  # as in most simulations, where every call counts
            return self
        return self.by_event_time(range(span[0], span[1] + 1), event_times, treated_weight).mean()

    def __sub__(self, other: "Effects") -> "Effects":
        known = [effects.shares for effects in (self, other) if effects.shares is not None]
        shares = np.mean(known, axis=0) if known else None
        members = (
            None
            if other.members is None
            else _of(self.members, partial(np.logical_or, other.members))
        )
        by_split, influence = self.by_split - other.by_split, self.influence - other.influence
        return Effects(by_split, influence, shares, members)

    def lone_clusters(self, clusters: np.ndarray) -> np.ndarray:
        """An array (2, effects): the cluster that has all the adopters, and all the donors."""
        if self.corrected:
            return small_sample.lone_clusters(self._cluster_shares(clusters))
        if self.members is not None:
            return only_cluster(self.members, clusters)
        return np.full((2, len(self.att)), NOBODY if clusters.any() else 0)

    def standard_errors(self, clusters: np.ndarray) -> np.ndarray:
        """Each effect's standard error. `clusters` has a code per unit.

        The variance is that of the mean influence function, plus that between splits. It is NaN
        if the adopters are in one cluster and the donors are too.
        """
        totals, between = self._totals(clusters), self.split_sd**2
        unknown = np.isnan(totals[:, 0])
        if self.corrected:
            totals = small_sample.inflated(totals, self._cluster_shares(clusters))
            between *= small_sample.SPLIT_VARIANCE
        variances = np.einsum("ij,ij->i", totals, totals) + between
        return np.sqrt(np.where(unknown, np.nan, variances))

    def deviations(self, clusters: np.ndarray) -> np.ndarray:
        """An array D, with a row per cluster and per split, whose D'D is the plain covariance."""
        return np.vstack([self._totals(clusters).T, self._split_deviations()])

    def band_deviations(self, clusters: np.ndarray) -> np.ndarray:
        """`deviations` for a band's correlations. The plain ones lack a lone cluster's part."""
        if self.corrected and (self.lone_clusters(clusters) != NOBODY).any():
            return self.joint(clusters).deviations
        return self.deviations(clusters)

    def joint(self, clusters: np.ndarray) -> Joint:
        """The estimates with the covariance that their standard errors come from."""
        totals, between = self._totals(clusters), self._split_deviations()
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
        """How many adopters and donors each effect rests on. An older saved result cannot say."""
        if self.members is None:
            return dict.fromkeys(("adopters", "donors"), np.full(len(self.att), np.nan))
        adopters, donors = np.count_nonzero(self.members, axis=1)
        return {"adopters": adopters, "donors": donors}

    def table(self, clusters: np.ndarray, level: float) -> pd.DataFrame:
        """A row per effect, with its standard error and its interval.

        With the small-sample correction, a last column has Student's degrees of freedom.
        """
        se, last = self.standard_errors(clusters), {}
        margin = NormalDist().inv_cdf((1 + level) / 2) * se
        if self.corrected:
            df = small_sample.degrees_of_freedom(self._cluster_shares(clusters))
            last["df"] = np.where(np.isnan(se), np.nan, df)
            margin = stdtrit(last["df"], (1 + level) / 2) * se
        interval = {"ci_low": self.att - margin, "ci_high": self.att + margin}
        return pd.DataFrame(
            {"att": self.att, "se": se, **interval, "split_sd": self.split_sd, **last}
        )

    def _totals(self, clusters: np.ndarray) -> np.ndarray:
        """The clusters' influence, (effects, clusters). It is NaN where it shows no variance."""
        totals = _cluster_totals(self.influence, clusters)
        unknown = (self.lone_clusters(clusters) != NOBODY).all(axis=0)
        if self.members is None and totals.shape[1] < len(clusters):  # an older saved result
            unknown |= cancels(self.influence, totals)
        return np.where(unknown[:, None], np.nan, totals) if unknown.any() else totals

    def _split_deviations(self) -> np.ndarray:
        return (self.by_split - self.att) / np.sqrt(max(1, len(self.by_split) - 1))

    def _cluster_shares(self, clusters: np.ndarray) -> np.ndarray:
        assert self.shares is not None
        return _cluster_totals(self.shares, clusters)


def _of(values: np.ndarray | None, change: Callable[[np.ndarray], Any]) -> np.ndarray | None:
    """The change of an array that an `Effects` may lack."""
    return None if values is None else change(values)


def _columns(which: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each way is the quick one for its layout in memory, and keeps to that layout."""
    return values.compress(which, axis=-1) if values.flags.c_contiguous else values[..., which]


def _mean(values: np.ndarray) -> np.ndarray:
    return values.mean(axis=-1, keepdims=True)


def _combined(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    return np.einsum("...j,j->...", values, factors)[..., None]  # not BLAS, whose sums vary


def _cluster_totals(values: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """Sum an array (..., units, effects) within clusters, to one (..., effects, clusters)."""
    if clusters[-1] == len(clusters) - 1 and (np.diff(clusters) == 1).all():  # a unit each
        return np.swapaxes(values, -1, -2)
    if values.ndim > 2:
        return np.array([_cluster_totals(part, clusters) for part in values])
    return np.array([np.bincount(clusters, column) for column in values.T])


def weight_shares(adopters: np.ndarray, donors: np.ndarray) -> np.ndarray:
    """The `shares` of an `Effects`, from each group's weights as an array (units, effects)."""
    weights = np.stack([adopters, donors])
    totals = weights.sum(axis=1, keepdims=True)
    return weights / np.where(totals > 0, totals, 1)


def two_sided_p(table: pd.DataFrame) -> pd.Series:
    """The p-value of each row's estimate. With no variance, an estimate of exactly 0 has 1."""
    t = -(table["att"] / table["se"]).abs().mask((table["att"] == 0) & (table["se"] == 0), 0)
    return 2 * (stdtr(table["df"], t) if "df" in table else ndtr(t))


def side_by_side(parts: Sequence[Effects]) -> Effects:
    """All the effects of these parts, in one object."""
    by_split = np.hstack([part.by_split for part in parts])
    influence = np.hstack([part.influence for part in parts])
    shares, members = ([getattr(part, name) for part in parts] for name in ("shares", "members"))
    joined = [
        None if each[0] is None else np.concatenate(each, axis=2) for each in (shares, members)
    ]
    return Effects(by_split, influence, shares=joined[0], members=joined[1])
