"""A sample's sizes, and warnings about groups that are too small for a reliable standard error.

The standard errors see only as many independent draws as there are effective clusters.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dynsel.errors import listing
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.results.inference.effects import Effects
from dynsel.results.inference.lone_clusters import NOBODY
from dynsel.results.inference.small_sample import effective_number

SMALL_COHORT = 5
FEW_CLUSTERS, FEW_CLUSTERS_CORRECTED = 20, 10

_REMEDY = " `small_sample` allows for it; only our own estimators have that by default."


def sample_sizes(weights: np.ndarray, clusters: np.ndarray) -> tuple[int, int]:
    """The numbers of units and of clusters. Those that have no weight do not count."""
    counted = clusters[weights > 0]
    return len(counted), int(np.count_nonzero(np.bincount(counted)))


def without_weightless(diagnostics: pd.DataFrame, stages: Stages, panel: Panel) -> pd.DataFrame:
    """An estimator's diagnostics, whose counts for whole cohorts leave out units of weight 0."""
    if (counted := panel.weights > 0).all() or "block" in diagnostics:
        return diagnostics
    sizes = {
        name: {stages.label(s): np.count_nonzero(group(s) & counted) for s in stages.with_donors()}
        for name, group in {"adopters": stages.adopters, "donors": stages.donors}.items()
        if name in diagnostics
    }
    return diagnostics.assign(**{name: diagnostics["cohort"].map(n) for name, n in sizes.items()})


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
    _, total = sample_sizes(panel.weights, clusters)
    enough = FEW_CLUSTERS_CORRECTED if corrected else FEW_CLUSTERS
    if kind == "clusters" and total > 1 and count < enough:
        worth = "" if count == total else f", worth {count:.1f} equal ones"
        messages.append(
            f"There are only {total} clusters{worth}, so the intervals are likely too "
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
    messages = []
    for kind, (keys, effects) in estimates.items():
        messages += _no_error_warnings(panel, kind, keys, effects)
        for side, group in enumerate(("adopters", "donors")):
            if (thin := keys[_is_thin(stages, panel, keys, effects, side)]).empty:
                continue
            clustered = "" if _kind(panel) == "units" else "clusters of "
            messages.append(
                f"The {kind} of cohort {_cell_names(thin, panel)} rest on fewer than "
                f"{SMALL_COHORT} effective {clustered}{group}. Their intervals may be far too "
                "narrow, and so may any summary, band or test that they enter. Pool cohorts, or "
                "drop those periods."
            )
    return messages


def _no_error_warnings(panel: Panel, kind: str, keys: pd.DataFrame, effects: Effects) -> list[str]:
    if keys.empty:
        return []
    unknown = keys[(effects.lone_clusters(panel.clusters) != NOBODY).all(axis=0)]
    if unknown.empty:
        return []
    one, fix = "one unit", "Pool cohorts, or add units"
    if _kind(panel) == "clusters":
        one, fix = "in one cluster", "Cluster at a finer level if the errors allow it"
    return [
        f"The {kind} of cohort {_cell_names(unknown, panel)} have no standard error, interval or "
        f"p-value, and no joint test takes them in: their adopters are {one}, and so are their "
        f"donors. {fix}."
    ]


def _cell_names(keys: pd.DataFrame, panel: Panel) -> str:
    name, cells = panel.calendar.name, zip(keys["cohort"], keys["time"], strict=True)
    return listing(f"{name(cohort)} in {name(time)}" for cohort, time in cells)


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
    units, clusters = sample_sizes(panel.weights, panel.clusters)
    return "units" if units == clusters else "clusters"
