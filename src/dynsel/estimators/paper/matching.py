"""Who may be matched with whom, at one stage of a split."""

from dataclasses import dataclass, field, replace

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.paper.compiled.space import Space
from dynsel.estimators.paper.folds import LEAST_DONORS
from dynsel.estimators.paper.kernels import Kernel
from dynsel.panel.cohorts import Stages

_SHIFTS = {"own": 0, "outcome": 1, "propensity": -1}  # with two folds, the last two are the same
_POOLS = {"adopters": [0, 1], "donors": [1, 2], "both": [0, 2]}


@dataclass(frozen=True)
class Matching:
    """Who may be matched with whom, at one stage of one split.

    A *pool* is a fold's "adopters", its "donors", or "both": a run of consecutive units, without
    those that have no tilt. A *nuisance* names the fold that a unit draws on: its "own", that of
    its "outcome" regression, or that of its "propensity".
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
        """A row per unit at risk: itself, and where the pool of its nuisance starts and stops."""
        if (nuisance, pool) not in self.known_pairs:
            pairs = self.known_pairs[nuisance, pool] = np.empty((len(self.at_risk), 3), np.int64)
            pairs[:, 0] = self.at_risk
            pairs[:, 1:] = self.cuts[:, _POOLS[pool]][self._serving_fold(nuisance)]
        return self.known_pairs[nuisance, pool]

    def pools(self, pool: str) -> list[slice]:
        """For each fold, the slice of the units that are in this pool."""
        return [slice(start, stop) for start, stop in self.cuts[:, _POOLS[pool]].tolist()]

    def served_by(self, nuisance: str, fold: int) -> np.ndarray:
        """The units at risk that take a nuisance from this fold."""
        return self.at_risk[self._serving_fold(nuisance) == fold]

    def tilt_of(self, nuisance: str, pool: str) -> np.ndarray:
        """For each unit at risk, the total tilt of its pool."""
        totals = np.array([self.space.tilt[members].sum() for members in self.pools(pool)])
        return totals[self._serving_fold(nuisance)]

    def tilted(self, tilt: np.ndarray) -> "Matching":
        return replace(self, space=self.space._replace(tilt=tilt))

    def among_observed(self, values: np.ndarray) -> tuple["Matching", np.ndarray]:
        """A matching that passes over the donors whose value is NaN, and the values without NaN.

        A fold that is left with too few donors goes by the mean of all those observed.
        """
        seen = ~np.isnan(values)
        if seen.all():
            return self, values
        if seen[self.is_donor].all():
            return self, np.nan_to_num(values)
        known = values[seen & self.is_donor]
        values = np.where(seen, values, known.mean() if known.size else 0)
        for pool in self.pools("donors"):
            seen[pool] |= seen[pool].sum() < LEAST_DONORS
        return self.tilted(self.space.tilt * seen), values

    def _serving_fold(self, nuisance: str) -> np.ndarray:
        return (self.fold + _SHIFTS[nuisance]) % len(self.cuts)


def pooling_order(stages: Stages, tilt: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """An order in which a fold's adopters, and then its donors, are consecutive at every stage."""
    return np.lexsort((stages.of_unit, tilt > 0, folds))


def match(
    space: Space, kernel: Kernel, stages: Stages, stage: int, folds: np.ndarray, count: int
) -> Matching:
    """Find the pools of one stage, among `count` folds. The units must be in `pooling_order`."""

    def sizes(members: np.ndarray) -> np.ndarray:
        return np.bincount(folds[members & (space.tilt > 0)], minlength=count)

    adopted, at_risk = stages.adopters(stage), stages.at_risk(stage)
    adopters, donors = sizes(adopted), sizes(stages.donors(stage))
    if donors.min() < LEAST_DONORS:
        raise PanelError(
            f"Cohort {stages.name(stage)} has {donors.sum()} donors, and a fold has fewer than "
            f"{LEAST_DONORS} of them, since folds keep to any `cluster` or `folds` given. End the "
            "panel before that cohort, add untreated units, or use smaller clusters."
        )
    ends = np.cumsum(np.bincount(folds, minlength=count))
    cuts = np.column_stack([ends - donors - adopters, ends - donors, ends])
    units = np.flatnonzero(at_risk)
    is_donor = at_risk & ~adopted
    return Matching(space, kernel, adopted.astype(float), is_donor, units, folds[units], cuts)
