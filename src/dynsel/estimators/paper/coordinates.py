"""The paper's X at each stage: lagged outcomes and dated covariates, as the kernel's arguments."""

from typing import NamedTuple

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.paper.compiled.space import Space
from dynsel.estimators.paper.distance.compiled.rearrange import mean_distance
from dynsel.estimators.paper.settings import OutcomeLags, Settings, longest_lag
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.early_cohorts import longest_covariate_lag

# Corollary 1 needs d_alpha + d_X <= 3, and the hidden trait has at least one dimension.
MOST_CONTINUOUS = 2


class Geometry(NamedTuple):
    """The settings that decide the kernel's arguments."""

    lags: OutcomeLags
    weighting: str
    rescale: bool

    @classmethod
    def of(cls, settings: Settings) -> "Geometry":
        return cls(settings.outcome_lags, settings.weighting, settings.rescale)


def lagged_outcomes(past: np.ndarray, lags: OutcomeLags) -> list[np.ndarray]:
    """From the outcomes before a stage: each of a list of lags, or else the mean of so many."""
    if isinstance(lags, tuple):
        return [past[:, -lag] for lag in lags]
    return [past[:, -lags:].mean(axis=1)] if lags else []


def stage_spaces(
    panel: Panel, stages: Stages, pasts: list[np.ndarray], distance: np.ndarray, geometry: Geometry
) -> list[Space]:
    """The kernel's arguments at each stage. `rescale` divides each by its mean over pairs."""
    scale = 1 / (mean_distance(distance) or 1.0) if geometry.rescale else 1.0
    is_tilted = geometry.weighting == "tilted"
    tilt = panel.weights / panel.weights.mean() if is_tilted else np.ones(len(distance))
    spaces = []
    for stage, past in enumerate(pasts):
        columns = _coordinates(panel, stages, stage, past, geometry.lags)
        covariates, groups = _sorted_out(columns, stages.at_risk(stage), geometry.rescale)
        spaces.append(Space(distance, scale, covariates, groups, tilt))
    return spaces


def periods_needed(panel: Panel, lags: OutcomeLags) -> int:
    """How many periods must precede a cohort, for all of X to be known."""
    return max(1, longest_lag(lags), longest_covariate_lag(panel))


def check_lags(stages: Stages, lags: OutcomeLags) -> None:
    if longest_lag(lags) > stages.starts[0]:
        raise PanelError(
            f"`lags` is {list(lags) if isinstance(lags, tuple) else lags}, but cohort "
            f"{stages.name(0)} has only {stages.starts[0]} periods before it. Use fewer lags, or "
            "start later by removing the earliest cohorts."
        )


def dimension_warnings(panel: Panel, stages: Stages, lags: OutcomeLags) -> list[str]:
    """A warning if X has more continuous coordinates than the paper's theory allows."""
    count = max(_continuous_count(panel, stages, stage, lags) for stage in stages.with_donors())
    if count <= MOST_CONTINUOUS:
        return []
    return [
        f"Units are matched on {count} continuous coordinates, counting each of `lags` and each "
        f"dated covariate. The paper's Corollary 1 allows {MOST_CONTINUOUS} beside one hidden "
        "trait, so the matches are coarse and the intervals may not cover. Match on fewer, take "
        "the mean of the lags, or use our sequential estimator, which regresses on them."
    ]


def _continuous_count(panel: Panel, stages: Stages, stage: int, lags: OutcomeLags) -> int:
    at_risk, past = stages.at_risk(stage), panel.outcomes[:, : stages.starts[stage]]
    columns = _coordinates(panel, stages, stage, past, lags)
    seen = (values[at_risk & ~np.isnan(values)] for values, coded in columns if not coded)
    return sum(len(np.unique(values)) > 2 for values in seen)


def _coordinates(
    panel: Panel, stages: Stages, stage: int, past: np.ndarray, lags: OutcomeLags
) -> list[tuple[np.ndarray, bool]]:
    """Each coordinate of X, and whether it is categorical."""
    covariates = panel.dated_values(panel.covariates, stages.starts[stage], stages.at_risk(stage))
    return [*((values, False) for values in lagged_outcomes(past, lags)), *covariates]


def _sorted_out(
    columns: list[tuple[np.ndarray, bool]], at_risk: np.ndarray, rescale: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The continuous coordinates, and a code for each combination of those matched exactly."""
    continuous, groups = [], np.zeros(len(at_risk), np.int64)
    for values, categorical in columns:
        levels, codes = np.unique(values[at_risk], return_inverse=True)
        if categorical or (rescale and len(levels) <= 2):
            combined = groups[at_risk] * len(levels) + codes
            groups[at_risk] = np.unique(combined, return_inverse=True)[1]
        else:
            continuous.append(values / _mean_gap(values[at_risk]) if rescale else values)
    return np.array(continuous or [np.zeros(len(at_risk))]), groups


def _mean_gap(values: np.ndarray) -> float:
    """The mean of |x_i - x_j| over distinct pairs: a sorted gap counts once per pair it parts."""
    n = len(values)
    below = np.arange(1, n)
    return float((np.diff(np.sort(values)) * below * (n - below)).sum() / (n * (n - 1) / 2))
