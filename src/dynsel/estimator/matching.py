"""What a stage matches on, and who may be matched with whom in a split."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dynsel.errors import PanelError, listing
from dynsel.estimator.compiled.space import Space, mean_distance
from dynsel.estimator.folds import LEAST_DONORS
from dynsel.panel.build import Covariate, Panel
from dynsel.panel.cohorts import Stages


class Fold(NamedTuple):
    """Positions of one fold's units at a stage. The pools leave out the units with no tilt."""

    at_risk: np.ndarray
    adopters: slice
    donors: slice

    @property
    def both(self) -> slice:
        return slice(self.adopters.start, self.donors.stop)


@dataclass(frozen=True)
class Matching:
    """One stage in one split."""

    space: Space
    adopted: np.ndarray  # 1.0 for the stage's cohort
    folds: list[Fold]

    def sources(self, nuisance: str) -> Iterator[tuple[np.ndarray, Fold]]:
        """Each fold's units at risk, with the fold that they take a nuisance estimate from.

        With two folds, the outcome regression and the propensity come from the same one.
        """
        shift = {"own": 0, "outcome": 1, "propensity": -1}[nuisance]
        for number, fold in enumerate(self.folds):
            yield fold.at_risk, self.folds[(number + shift) % len(self.folds)]


def pooling_order(stages: Stages, tilt: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """An order in which a fold's adopters, and then its donors, are consecutive at every stage."""
    return np.lexsort((stages.of_unit, tilt > 0, folds))


def match(space: Space, stages: Stages, stage: int, folds: np.ndarray, count: int) -> Matching:
    """The units must be in `pooling_order`."""

    def sizes(members: np.ndarray) -> np.ndarray:
        return np.bincount(folds[members & (space.tilt > 0)], minlength=count)

    adopted, at_risk = stages.adopters(stage), stages.at_risk(stage)
    adopters, donors = sizes(adopted), sizes(stages.donors(stage))
    if donors.min() < LEAST_DONORS:
        raise PanelError(
            f"Cohort {stages.name(stage)} has {donors.sum()} donors, and a fold has fewer than "
            f"{LEAST_DONORS} of them. Pool it with the later cohorts in `cohorts`, end the panel "
            "before it, add untreated units, or use smaller clusters."
        )
    ends = np.cumsum(np.bincount(folds, minlength=count))
    cuts = np.column_stack([ends - donors - adopters, ends - donors, ends]).tolist()
    by_fold = [
        Fold(np.flatnonzero(at_risk & (folds == fold)), slice(start, middle), slice(middle, end))
        for fold, (start, middle, end) in enumerate(cuts)
    ]
    return Matching(space, adopted.astype(float), by_fold)


def stage_spaces(
    panel: Panel, stages: Stages, distance: np.ndarray, lags: int, weighting: str
) -> list[Space]:
    """The kernel's arguments at each stage, each divided by its mean over distinct pairs."""
    scale = 1 / (mean_distance(distance) or 1.0)
    tilt = panel.weights / panel.weights.mean() if weighting == "tilted" else np.ones(len(distance))
    return [
        Space(distance, scale, *_stage_covariates(panel, stages, stage, lags), tilt)
        for stage in stages.with_donors()
    ]


def check_lags(stages: Stages, lags: int) -> None:
    if lags > stages.starts[0]:
        raise PanelError(
            f"`lags` is {lags}, but cohort {stages.name(0)} has only {stages.starts[0]} periods "
            "before it. Use fewer lags, or start later by removing the earliest cohorts."
        )


def _stage_covariates(
    panel: Panel, stages: Stages, stage: int, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """The scaled continuous covariates, and a code for each combination of the discrete ones."""
    start, at_risk = stages.starts[stage], stages.at_risk(stage)
    columns = [(lagged_mean(panel, start, lags), False)]
    columns += [
        (read_covariate(c, panel, start - 1, at_risk), c.categorical) for c in panel.covariates
    ]
    continuous, groups = [], np.zeros(len(at_risk), np.int64)
    for values, categorical in columns:
        levels, codes = np.unique(values[at_risk], return_inverse=True)
        if categorical or len(levels) <= 2:
            combined = groups[at_risk] * len(levels) + codes
            groups[at_risk] = np.unique(combined, return_inverse=True)[1]
        else:
            continuous.append(values / _mean_gap(values[at_risk]))
    return np.array(continuous or [np.zeros(len(at_risk))]), groups


def lagged_mean(panel: Panel, start: int, lags: int) -> np.ndarray:
    return panel.outcomes[:, start - lags : start].mean(axis=1)


def read_covariate(
    covariate: Covariate, panel: Panel, period: int, at_risk: np.ndarray
) -> np.ndarray:
    values = covariate.values[:, period]
    if (missing := at_risk & np.isnan(values)).any():
        when = panel.calendar.name(panel.periods[period])
        raise PanelError(
            f"The covariate {covariate.name!r} is missing in {when} for units "
            f"{listing(panel.units[missing])}. Fill it in, or remove those units."
        )
    return values


def _mean_gap(values: np.ndarray) -> float:
    """The mean of |x_i - x_j| over distinct pairs: a sorted gap counts once per pair it parts."""
    n = len(values)
    below = np.arange(1, n)
    return float((np.diff(np.sort(values)) * below * (n - below)).sum() / (n * (n - 1) / 2))
