"""Warnings about a design that can be estimated, but only in part or not reliably."""

import numpy as np
import pandas as pd

from dynsel.errors import listing
from dynsel.panel.cohorts import Stages

SMALL_COHORT = 5
SHORT_HISTORY = 5
FEW_CLUSTERS = 20


def stage_warnings(stages: Stages, clusters: np.ndarray) -> list[str]:
    return [*_missing_cells(stages), *_small_samples(stages, clusters)]


def matching_warnings(
    stages: Stages, history: int, distance: np.ndarray, diagnostics: pd.DataFrame
) -> list[str]:
    """`history` is the number of periods behind the distance."""
    messages = []
    if history < SHORT_HISTORY:
        messages.append(
            f"The history has only {history} period{'s' * (history > 1)}, too few to reveal hidden "
            "unit traits, so the estimates may keep much of DiD's bias. Lengthen it with earlier "
            f"data, or start later by removing the units that adopt around {stages.name(0)}."
        )
    if not distance.any():
        messages.append("All distances are zero, so nothing is learnt about hidden unit traits.")
    if len(short := diagnostics.loc[~diagnostics["enough_matches"], "cohort"].unique()):
        messages.append(
            f"For cohorts {listing(short, show=stages.calendar.name)}, no bandwidth gives enough "
            "matches in some splits, so the widest was used. Match on fewer discrete covariates, "
            "or lower `kappa`."
        )
    return messages


def _missing_cells(stages: Stages) -> list[str]:
    messages = []
    if stages.stop < len(stages.periods):
        messages.append(
            "No unit is never treated, so the cells from "
            f"{stages.calendar.name(stages.periods[stages.stop])} on have no donors and are not "
            "estimated."
        )
    if empty := [s for s in range(len(stages.starts)) if not stages.cell_times(s).size]:
        messages.append(
            f"Cohorts {listing(empty, show=stages.name)} have no period left to estimate after "
            "they end."
        )
    return messages


def _small_samples(stages: Stages, clusters: np.ndarray) -> list[str]:
    """The standard errors see only as many independent draws as there are clusters."""
    count, messages = clusters.max() + 1, []
    kind = "units" if count == len(clusters) else "clusters"

    def few(members: np.ndarray) -> bool:
        return len(np.unique(clusters[members])) < SMALL_COHORT

    if small := [s for s in stages.with_donors() if few(stages.adopters(s))]:
        messages.append(
            f"Cohorts {listing(small, show=stages.name)} have fewer than {SMALL_COHORT} {kind}, "
            "too few for a reliable standard error. Pool them with their neighbours in `cohorts`."
        )
    if lonely := [s for s in stages.with_donors() if few(stages.donors(s))]:
        messages.append(
            f"From {stages.name(lonely[0])} on, fewer than {SMALL_COHORT} {kind} are untreated, "
            "too few for a reliable standard error. End the panel earlier."
        )
    if kind == "clusters" and count < FEW_CLUSTERS:
        messages.append(
            f"There are only {count} clusters, so the intervals are likely too narrow. Cluster at "
            "a finer level if the errors allow it."
        )
    return messages
