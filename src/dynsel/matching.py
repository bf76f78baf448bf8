"""What a stage matches on, and who may be matched with whom in a split."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dynsel.cohorts import Stages
from dynsel.errors import PanelError, listing
from dynsel.kernel import Space
from dynsel.panel import Covariate, Panel

LEAST_DONORS = 2  # per fold: leaving one out must leave another


@dataclass(frozen=True)
class Matching:
    """One stage in one split. Each list has an array of unit positions per fold."""

    space: Space
    adopted: np.ndarray  # 1.0 for the stage's cohort
    at_risk: list[np.ndarray]
    donors: list[np.ndarray]  # these two leave out the units that the tilt gives no weight
    adopters: list[np.ndarray]

    def folds(self, source: str) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each fold's units at risk, with the donors and adopters of its `source` fold.

        With two folds, the outcome regression and the propensity come from the same one.
        """
        shift = {"own": 0, "outcome": 1, "propensity": -1}[source]
        for fold, rows in enumerate(self.at_risk):
            other = (fold + shift) % len(self.at_risk)
            yield rows, self.donors[other], self.adopters[other]


def match(space: Space, stages: Stages, stage: int, folds: np.ndarray, count: int) -> Matching:
    def by_fold(members: np.ndarray) -> list[np.ndarray]:
        return [np.flatnonzero(members & (folds == fold)) for fold in range(count)]

    donors = by_fold(stages.donors(stage) & (space.tilt > 0))
    if min(map(len, donors)) < LEAST_DONORS:
        raise PanelError(
            f"Cohort {stages.label(stage)} has {sum(map(len, donors))} donors, and a fold has "
            f"fewer than {LEAST_DONORS} of them. Add untreated units, use smaller clusters, or "
            "end the panel before that cohort."
        )
    adopted = stages.adopters(stage)
    adopters = by_fold(adopted & (space.tilt > 0))
    return Matching(space, adopted.astype(float), by_fold(stages.at_risk(stage)), donors, adopters)


def stage_spaces(
    panel: Panel, stages: Stages, distance: np.ndarray, lags: int, weighting: str
) -> list[Space]:
    """The kernel's arguments at each stage, each divided by its mean over distinct pairs."""
    n = len(distance)
    mean_distance = distance.sum(dtype=np.float64) / (n * (n - 1))
    scale = 1 / mean_distance if mean_distance > 0 else 0.0
    tilt = panel.weights / panel.weights.mean() if weighting == "tilted" else np.ones(n)
    return [
        Space(distance, scale, *_stage_covariates(panel, stages, stage, lags), tilt)
        for stage in stages.with_donors()
    ]


def check_lags(stages: Stages, lags: int) -> None:
    if lags > stages.starts[0]:
        raise PanelError(
            f"`lags` is {lags}, but cohort {stages.label(0)} has only {stages.starts[0]} periods "
            "before it. Use fewer lags, or remove the earliest cohorts."
        )


def _stage_covariates(
    panel: Panel, stages: Stages, stage: int, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """The scaled continuous covariates, and a code for each combination of the discrete ones."""
    start, at_risk = stages.starts[stage], stages.at_risk(stage)
    columns = [(panel.outcomes[:, start - lags : start].mean(axis=1), False)]
    columns += [(_read(c, panel, start - 1, at_risk), c.categorical) for c in panel.covariates]
    continuous, groups = [], np.zeros(len(at_risk), np.int64)
    for values, categorical in columns:
        levels, codes = np.unique(values[at_risk], return_inverse=True)
        if categorical or len(levels) <= 2:
            combined = groups[at_risk] * len(levels) + codes
            groups[at_risk] = np.unique(combined, return_inverse=True)[1]
        else:
            continuous.append(values / _mean_gap(values[at_risk]))
    return np.reshape(continuous, (-1, len(at_risk))), groups


def _read(covariate: Covariate, panel: Panel, period: int, at_risk: np.ndarray) -> np.ndarray:
    values = covariate.values[:, period]
    if (missing := at_risk & np.isnan(values)).any():
        raise PanelError(
            f"The covariate {covariate.name!r} is missing in {panel.periods[period]} for units "
            f"{listing(panel.units[missing])}. Fill it in, or remove those units."
        )
    return values


def _mean_gap(values: np.ndarray) -> float:
    """The mean of |x_i - x_j| over distinct pairs: a sorted gap counts once per pair it parts."""
    n = len(values)
    below = np.arange(1, n)
    return float((np.diff(np.sort(values)) * below * (n - below)).sum() / (n * (n - 1) / 2))
