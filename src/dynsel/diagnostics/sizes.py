"""Warnings about groups that are too small for a reliable standard error.

The standard errors see only as many independent draws as there are effective clusters.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dynsel.errors import listing
from dynsel.inference.effects import Effects
from dynsel.inference.small_sample import effective_number
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages

SMALL_COHORT = 5
FEW_CLUSTERS, FEW_CLUSTERS_CORRECTED = 20, 10

_REMEDY = " `small_sample` allows for it; only our own estimators have that by default."


def small_group_warnings(stages: Stages, panel: Panel, corrected: bool) -> list[str]:
    """For whole cohorts, their donors, and the clusters. `corrected` is `small_sample`."""
    clusters, messages = panel.clusters, []
    kind = _kind(panel)
    remedy = "" if corrected else _REMEDY

    def few(groups: Callable[[int], np.ndarray]) -> tuple[list[int], str]:
        """The stages at which the group is small, and what it has too few of."""
        small = [s for s in stages.with_donors() if _size(panel, groups(s)) < SMALL_COHORT]
        by_count = all(len(np.unique(clusters[groups(s)])) < SMALL_COHORT for s in small)
        return small, f"fewer than {SMALL_COHORT} {'' if by_count else 'effective '}{kind}"

    small, words = few(stages.adopters)
    if small:
        messages.append(
            f"Cohorts {listing(small, show=stages.name)} have {words}, too few for a reliable "
            f"standard error. Pool them with their neighbours in `cohorts`.{remedy}"
        )
    lonely, words = few(stages.donors)
    if lonely:
        messages.append(
            f"From {stages.name(lonely[0])} on, {words} are untreated, too few for a reliable "
            f"standard error. End the panel earlier.{remedy}"
        )
    count = _size(panel, stages.at_risk(0))
    if kind == "clusters" and count < (FEW_CLUSTERS_CORRECTED if corrected else FEW_CLUSTERS):
        worth = "" if count == clusters.max() + 1 else f", worth {count:.1f} equal ones"
        messages.append(
            f"There are only {clusters.max() + 1} clusters{worth}, so the intervals are likely too "
            f"narrow. Cluster at a finer level if the errors allow it.{remedy}"
        )
    return messages


def thin_cell_warnings(
    stages: Stages, panel: Panel, estimates: Mapping[str, tuple[pd.DataFrame, Effects]]
) -> list[str]:
    """For estimates that few units are in, although their cohort and its donors are many.

    That comes of gaps, or of a narrower control group. `estimates` has the keys and the effects of
    each kind of estimate, under what the warning calls it.
    """
    messages, name = [], panel.calendar.name
    for kind, (keys, effects) in estimates.items():
        for side, group in enumerate(("adopters", "donors")):
            if (thin := keys[_is_thin(stages, panel, keys, effects, side)]).empty:
                continue
            cells = (
                f"{name(c)} in {name(t)}" for c, t in zip(thin["cohort"], thin["time"], strict=True)
            )
            clustered = "" if _kind(panel) == "units" else "clusters of "
            messages.append(
                f"The {kind} of cohort {listing(cells)} rest on fewer than {SMALL_COHORT} "
                f"effective {clustered}{group}. Their intervals may be far too narrow, and so may "
                "any summary, band or test that they enter. Pool cohorts, or drop those periods."
            )
    return messages


def _is_thin(
    stages: Stages, panel: Panel, keys: pd.DataFrame, effects: Effects, side: int
) -> np.ndarray:
    """A mask of the effects with few adopters (side 0) or donors (side 1), if not named already."""
    assert effects.members is not None
    members, weights = effects.members[side], panel.weights
    if _kind(panel) == "clusters":
        totals = csr_array((weights, (panel.clusters, np.arange(len(weights))))) @ members
        squares = np.einsum("ij,ij->j", totals, totals)
    else:
        squares = np.einsum("i,ij->j", weights**2, members)
    thin = np.einsum("i,ij->j", weights, members) ** 2 < (SMALL_COHORT - 1e-6) * squares
    if not thin.any():
        return thin
    labels = [stages.label(stage) for stage in stages.with_donors()]
    stage = np.searchsorted(labels, keys["cohort"])
    if side:  # the donors are those of the last stage that has started
        started = np.searchsorted(stages.periods[stages.starts], keys["time"], "right") - 1
        stage = np.maximum(stage, started)
    whole = stages.donors if side else stages.adopters
    is_named = np.array([_size(panel, whole(s)) < SMALL_COHORT for s in stages.with_donors()])
    return thin & ~is_named[stage]


def _size(panel: Panel, members: np.ndarray) -> float:
    return effective_number(np.bincount(panel.clusters, panel.weights * members))


def _kind(panel: Panel) -> str:
    return "units" if panel.clusters.max() + 1 == len(panel.clusters) else "clusters"
