"""Step 3 at one stage of one split: the bandwidths, the outcome regressions and the propensity.

`Smoother` has the paper's Nadaraya-Watson formulas, `BandwidthSearch` its rules of section 5.3, and
`Matching` says which units each sum runs over. A unit's `tilt` multiplies its kernel weight as a
match. It is 1, unless `weighting="tilted"`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.paper.compiled.grid import GRID
from dynsel.estimators.paper.compiled.space import Space
from dynsel.estimators.paper.kernels import Kernel
from dynsel.estimators.paper.settings import Bandwidth, Settings
from dynsel.panel.cohorts import Stages

LEAST_DONORS = 2  # in each fold: leaving one out must leave another

_CERTAIN = 1 - 1e-9  # a propensity above this is 1
_WIDE = 0.45  # from this bandwidth on, one pass over a whole pool beats screening it
_TIE = 1e-12  # losses this close, relatively, differ by rounding alone
_BANDWIDTHS_AT_ONCE = 4  # in one pass that counts effective matches

# How many folds after a unit's own each nuisance comes from. With two folds, +1 and -1 agree.
_FOLD_SHIFTS = {"own": 0, "outcome": 1, "propensity": -1}
# The columns of `Matching.cuts` at which each pool starts and stops.
_POOL_CUTS = {"adopters": [0, 1], "donors": [1, 2], "both": [0, 2]}

# The paper's m^ and m~, as arrays (units, periods), and whether each unit had no donor in reach.
Regressions = tuple[np.ndarray, np.ndarray, np.ndarray]


class Nuisances(NamedTuple):
    """What Step 3 gives at one stage. Arrays have a row per unit, of which those at risk count."""

    regression: np.ndarray  # m^, (units, periods from the stage's start)
    propensity: np.ndarray  # pi^, capped
    unmatched: np.ndarray  # no donor was in reach of the regression
    undefined: np.ndarray  # unmatched, or the propensity's formula gave 0 / 0 or 1
    h_m: float
    h_pi: float
    enough_matches: bool  # False if no candidate met the rule for h_m


# Who is matched with whom.


@dataclass(frozen=True)
class Matching:
    """Who may be matched with whom, at one stage of one split.

    A *pool* is a fold's "adopters", its "donors", or "both". It is a run of consecutive units, and
    has none whose tilt is 0. A *nuisance* names the fold that a unit draws on: its "own", which is
    the paper's I(i), that of its "outcome" regression, I_m(i), or of its "propensity", I_pi(i).
    """

    space: Space
    kernel: Kernel
    adopted: np.ndarray  # (units,): 1.0 for the stage's cohort, and else 0.0
    is_donor: np.ndarray  # (units,)
    at_risk: np.ndarray  # the positions of the units at risk
    fold: np.ndarray  # the fold of each unit at risk
    cuts: np.ndarray  # (folds, 3): where a fold's adopters start, where its donors do, and its end
    known_pairs: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)

    def pairs(self, nuisance: str, pool: str) -> np.ndarray:
        """Pair each unit at risk with a pool. A row has the unit, and the pool's start and stop."""
        if (nuisance, pool) not in self.known_pairs:
            pairs = np.empty((len(self.at_risk), 3), np.int64)
            pairs[:, 0] = self.at_risk
            pairs[:, 1:] = self.cuts[:, _POOL_CUTS[pool]][self._serving_fold(nuisance)]
            self.known_pairs[nuisance, pool] = pairs
        return self.known_pairs[nuisance, pool]

    def pools(self, pool: str) -> list[slice]:
        """Give this pool of each fold, as a slice of the units."""
        return [slice(start, stop) for start, stop in self.cuts[:, _POOL_CUTS[pool]].tolist()]

    def served_by(self, nuisance: str, fold: int) -> np.ndarray:
        """Find the units at risk that take a nuisance from this fold."""
        return self.at_risk[self._serving_fold(nuisance) == fold]

    def pool_weight(self, nuisance: str, pool: str) -> np.ndarray:
        """Sum the tilts in the pool of each unit at risk. With no tilting, that is its size."""
        totals = np.array([self.space.tilt[members].sum() for members in self.pools(pool)])
        return totals[self._serving_fold(nuisance)]

    def with_match_weights(self, weights: np.ndarray) -> "Matching":
        """Return the same matching, with these weights as the units' tilts."""
        return replace(self, space=self.space._replace(tilt=weights))

    def among_observed(self, values: np.ndarray) -> tuple["Matching", np.ndarray]:
        """Return a matching that skips the donors whose value is NaN, and the values without NaN.

        In a fold that would keep too few donors, all stay, and the gaps get the donors' mean.
        """
        seen = ~np.isnan(values)
        if seen.all():
            return self, values
        if seen[self.is_donor].all():
            return self, np.nan_to_num(values)
        known = values[seen & self.is_donor]
        values = np.where(seen, values, known.mean() if known.size else 0)
        for pool in self.pools("donors"):
            if seen[pool].sum() < LEAST_DONORS:
                seen[pool] = True
        return self.with_match_weights(self.space.tilt * seen), values

    def _serving_fold(self, nuisance: str) -> np.ndarray:
        return (self.fold + _FOLD_SHIFTS[nuisance]) % len(self.cuts)


def pooling_order(stages: Stages, tilt: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Order the units so that, at every stage, a fold's adopters and then its donors form a run."""
    return np.lexsort((stages.of_unit, tilt > 0, folds))


def find_pools(
    space: Space, kernel: Kernel, stages: Stages, stage: int, folds: np.ndarray, count: int
) -> Matching:
    """Find the pools of one stage, among `count` folds. The units must be in `pooling_order`."""

    def count_by_fold(members: np.ndarray) -> np.ndarray:
        return np.bincount(folds[members & (space.tilt > 0)], minlength=count)

    is_adopter = stages.adopters(stage)
    is_at_risk = stages.at_risk(stage)
    adopters = count_by_fold(is_adopter)
    donors = count_by_fold(stages.donors(stage))
    if donors.min() < LEAST_DONORS:
        raise PanelError(
            f"Cohort {stages.name(stage)} has {donors.sum()} donors, and a fold has fewer than "
            f"{LEAST_DONORS} of them, since folds keep to any `cluster` or `folds` given. End the "
            "panel before that cohort, add untreated units, or use smaller clusters."
        )
    ends = np.cumsum(np.bincount(folds, minlength=count))
    return Matching(
        space,
        kernel,
        adopted=is_adopter.astype(float),
        is_donor=is_at_risk & ~is_adopter,
        at_risk=np.flatnonzero(is_at_risk),
        fold=folds[is_at_risk],
        cuts=np.column_stack([ends - donors - adopters, ends - donors, ends]),
    )


# The outcome regressions and the propensity.


class Smoother:
    """The paper's nuisances at one stage: Nadaraya-Watson means over the units of one fold.

    `first_outcome` is that of the stage's first period, on which single cross-fitting tunes h_m.
    """

    def __init__(self, matching: Matching, first_outcome: np.ndarray) -> None:
        self.matching = matching
        self.search = BandwidthSearch(matching, first_outcome)
        self._adopter_share = cache(partial(_adopter_share, matching))

    def regressions(
        self, matching: Matching, bandwidth: float, targets: np.ndarray, carry: bool
    ) -> Regressions:
        """Smooth the `targets`, an array (units, periods). Compute m~ only if asked to `carry`."""
        regression, weight = donor_means(matching, "outcome", bandwidth, targets)
        carried = donor_means(matching, "own", bandwidth, targets)[0] if carry else 0 * targets
        return regression, carried, weight == 0

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray:
        """Estimate each unit's chance of adopting at this stage, up to `clip`."""
        share, _ = self._adopter_share(bandwidth)
        return np.minimum(share, clip)

    def lacks_propensity(self, bandwidth: float) -> np.ndarray:
        """Mark the units for which the paper's formula gives 0 / 0, or a propensity of 1."""
        share, reached = self._adopter_share(bandwidth)
        return ~reached | has_infinite_odds(share)


def outcome_regressions(
    regress: Callable[[Matching, float, np.ndarray, bool], Regressions],
    matching: Matching,
    bandwidth: float,
    targets: np.ndarray,
    carry: bool,
) -> Regressions:
    """Regress the `targets`, an array (units, periods) that may have gaps, on the stage's donors.

    `regress` is a smoother's `regressions`. A period in which some donors lack the outcome is
    fitted again, on the others.
    """
    gaps = np.isnan(targets)
    regression, carried, unmatched = regress(matching, bandwidth, np.where(gaps, 0, targets), carry)
    if gaps.any():
        for period in np.flatnonzero(gaps[matching.is_donor].any(axis=0)):
            observed, values = matching.among_observed(targets[:, period])
            refitted, recarried, _ = regress(observed, bandwidth, values[:, None], carry)
            regression[:, period] = refitted[:, 0]
            carried[:, period] = recarried[:, 0]
    return regression, carried, unmatched


def donor_means(
    matching: Matching, nuisance: str, bandwidth: float, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Compute each unit's kernel mean of `values`, an array (units, columns), and its sum of K.

    The mean is over the donors in the fold that serves this `nuisance`.
    """
    kernel = matching.kernel
    pairs = matching.pairs(nuisance, "donors")
    if values.shape[1] > 1 or bandwidth < _WIDE or nuisance == "own":
        means, weight, _ = kernel.means(matching.space, pairs, bandwidth, values)
        return means, weight

    # For one column and a wide bandwidth, plain sums give the same means sooner.
    weight, value = kernel.sums(matching.space, pairs, bandwidth, values[:, 0])
    out_of_reach = pairs[weight[pairs[:, 0]] == 0]
    nearest = kernel.means(matching.space, out_of_reach, bandwidth, values).means
    return _ratio(value[:, None], weight[:, None], nearest), weight


def _adopter_share(matching: Matching, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
    """Compute each unit's kernel-weighted share of adopters, and whether anybody is in its reach.

    A unit with nobody in reach takes the plain share in its pool.
    """
    pairs = matching.pairs("propensity", "both")
    weight, value = matching.kernel.sums(matching.space, pairs, bandwidth, matching.adopted)
    share = np.zeros(len(matching.adopted))
    if not weight[matching.at_risk].all():
        adopters = matching.pool_weight("propensity", "adopters")
        share[matching.at_risk] = adopters / matching.pool_weight("propensity", "both")
    reached = weight > 0
    return np.divide(value, weight, out=share, where=reached), reached


def has_infinite_odds(propensity: np.ndarray) -> np.ndarray:
    """Mark the propensities of 1, which can occur when there is no cap."""
    return propensity > _CERTAIN


# The bandwidths.


class BandwidthSearch:
    """The cross-validation of one stage, within folds. It keeps its sums for further settings."""

    def __init__(self, matching: Matching, first_outcome: np.ndarray) -> None:
        self._matching = matching
        self._first_outcome = first_outcome
        # The first two are kept under the bytes of their bandwidths.
        self._donor_weight: dict[bytes, np.ndarray] = {}  # sums of K, (units, bandwidths)
        self._propensity_loss: dict[bytes, np.ndarray] = {}
        self._matches: dict[float, np.ndarray] = {}

    def choose(self, settings: Settings) -> tuple[float, float, bool]:
        """Choose h_m and h_pi. Also tell whether h_m gives as many matches as its rule asks."""
        bandwidths = candidates(settings.h_m)
        enough_matches = True
        if _is_fixed(settings.h_m):
            h_m = float(bandwidths[0])
        elif settings.cross_fitting == "single":
            h_m = _least_loss(bandwidths, self.outcome_loss(bandwidths))
        else:
            h_m, enough_matches = self._undersmooth(bandwidths, settings.kappa, settings.q)
        h_pi = self._cross_validate(candidates(settings.h_pi), h_m)
        return h_m, h_pi, enough_matches

    def _undersmooth(self, bandwidths: np.ndarray, kappa: float, q: float) -> tuple[float, bool]:
        """Find the least h at which a share q of units have over (kappa ln n)^2 effective matches.

        If there is none, return the largest, and False.
        """
        needed = (kappa * np.log(len(self._matching.adopted))) ** 2
        at_risk = len(self._matching.at_risk)
        # A unit with nobody in reach has no matches, so narrow bandwidths need no closer look.
        share_reached = np.count_nonzero(self._donor_sums(bandwidths), axis=0) / at_risk
        for position in np.flatnonzero(share_reached >= q).tolist():
            matches = self._effective_matches(bandwidths[position : position + _BANDWIDTHS_AT_ONCE])
            if np.count_nonzero(matches > needed) / at_risk >= q:
                return float(bandwidths[position]), True
        return float(bandwidths[-1]), False

    def _effective_matches(self, bandwidths: np.ndarray) -> np.ndarray:
        """Count each unit's effective matches at the first bandwidth, and keep the others too."""
        if bandwidths[0] not in self._matches:
            matching = self._matching
            pairs = matching.pairs("own", "donors")
            found = matching.kernel.effective_matches(matching.space, pairs, bandwidths)
            self._matches.update(zip(bandwidths, found.T, strict=True))
        return self._matches[bandwidths[0]]

    def _cross_validate(self, bandwidths: np.ndarray, h_m: float) -> float:
        """Find the bandwidth with the least leave-one-out error of the propensity.

        A given list competes whole, as in the paper. Of our grid, only h_m and wider ones do.
        """
        # The margin lets an h_m that was copied from printed output count as on the grid.
        narrowest = h_m * (1 - 1e-6) if bandwidths is GRID else 0
        competes = bandwidths >= narrowest
        if np.count_nonzero(competes) < 2:
            return float(bandwidths[-1]) if competes.any() else h_m
        key = bandwidths.tobytes()
        if key not in self._propensity_loss:
            self._propensity_loss[key] = self.adoption_loss(bandwidths)
        return _least_loss(bandwidths[competes], self._propensity_loss[key][competes])

    def adoption_loss(self, bandwidths: np.ndarray = GRID) -> np.ndarray:
        """Compute the propensity's leave-one-out squared error, among the units at risk."""
        matching = self._matching
        units = matching.at_risk
        tilt = matching.space.tilt[units]
        adopted = matching.adopted[units]
        other_adopters = matching.pool_weight("own", "adopters") - tilt * adopted
        others = matching.pool_weight("own", "both") - tilt
        adopting = self._own_fold_sums("adopters", bandwidths)[units]
        everyone = adopting + self._donor_sums(bandwidths)[units]
        return _squared_error(adopted, _ratio(adopting, everyone, other_adopters / others), tilt)

    def outcome_loss(self, bandwidths: np.ndarray = GRID) -> np.ndarray:
        """Compute the outcome regression's leave-one-out squared error, among the donors."""
        matching, outcome = self._matching.among_observed(self._first_outcome)
        kernel = matching.kernel
        space = matching.space
        pairs = matching.pairs("own", "donors")
        sums = kernel.sums_at_each(space, pairs, bandwidths, outcome)
        if matching is self._matching:  # then the propensity's loss needs the same sums
            self._donor_weight[bandwidths.tobytes()] = sums.weight

        pairs = pairs[matching.is_donor[pairs[:, 0]] & (space.tilt[pairs[:, 0]] > 0)]
        donors = pairs[:, 0]
        # A donor with nobody in reach at some bandwidth has nobody at the smallest either.
        nearest = kernel.means(space, pairs, bandwidths[0], outcome[:, None], leave_out=True).means
        fitted = _ratio(sums.value[donors], sums.weight[donors], nearest[donors])
        return _squared_error(outcome[donors], fitted, space.tilt[donors])

    def _donor_sums(self, bandwidths: np.ndarray) -> np.ndarray:
        key = bandwidths.tobytes()
        if key not in self._donor_weight:
            self._donor_weight[key] = self._own_fold_sums("donors", bandwidths)
        return self._donor_weight[key]

    def _own_fold_sums(self, pool: str, bandwidths: np.ndarray) -> np.ndarray:
        """Sum K over the others in this pool of each unit's fold: an array (units, bandwidths)."""
        matching = self._matching
        pairs = matching.pairs("own", pool)
        return matching.kernel.sums_at_each(matching.space, pairs, bandwidths).weight


def candidates(given: Bandwidth) -> np.ndarray:
    """List the bandwidths to choose among, ascending: those given, or else our grid."""
    return GRID if given is None else np.array(given, float, ndmin=1)


def _is_fixed(given: Bandwidth) -> bool:
    return given is not None and not isinstance(given, Sequence)


def _ratio(numerator: np.ndarray, denominator: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """Divide, or take the row's fallback where a neighbourhood is empty."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(denominator > 0, numerator / denominator, fallback.reshape(-1, 1))


def _squared_error(actual: np.ndarray, fitted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sum the weighted squared errors at each bandwidth. This overwrites `fitted`."""
    fitted -= actual[:, None]
    return np.einsum("i,ih->h", weights, np.square(fitted, out=fitted))


def _least_loss(bandwidths: np.ndarray, loss: np.ndarray) -> float:
    """Pick the bandwidth with the least loss. Ties go to the larger."""
    return float(bandwidths[loss <= loss.min() * (1 + _TIE)][-1])
