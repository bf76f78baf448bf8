"""Warnings about a design that can be estimated, but only in part or not reliably."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from dynsel.diagnostics.overlap import left_out_shares
from dynsel.errors import listing
from dynsel.inference.small_sample import effective_number
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.periods import Calendar

SMALL_COHORT = 5
SHORT_HISTORY = 5
FEW_CLUSTERS, FEW_CLUSTERS_CORRECTED = 20, 10
MOST_LEFT_OUT = 0.1  # of a cohort's weight
NOISY = 3  # times DiD's standard error, and times a unit's change in one period

_REMEDY = " `small_sample` allows for it; only the adjusted estimator has that by default."


def stage_warnings(stages: Stages, panel: Panel, corrected: bool) -> list[str]:
    """`corrected` says whether the intervals have the small-sample correction."""
    return [*_missing_cells(stages), *_small_samples(stages, panel, corrected)]


def levels_dominate(history: np.ndarray) -> bool:
    """Whether units differ far more than their outcomes change, before any adoption."""
    changes = np.diff(history).var(axis=0)
    return bool(history[:, -1].std() >= NOISY * (np.sqrt(changes.mean()) if changes.size else 0))


def empty_cell_warnings(empty: pd.DataFrame, calendar: Calendar) -> list[str]:
    """`empty` has the keys of the cells that a result omits."""
    if empty.empty:
        return []
    pairs = zip(empty["cohort"], empty["time"], strict=True)
    named = listing(f"{calendar.name(cohort)} in {calendar.name(time)}" for cohort, time in pairs)
    return [
        f"No effect is estimated for cohort {named}: no adopter is left there that has an outcome "
        "and donors to compare it with. The summaries go by the other cells."
    ]


def noise_warnings(se: float, did_se: float) -> list[str]:
    """From the overall effect's two standard errors, in a panel whose levels dominate."""
    if not 0 < NOISY * did_se < se:
        return []
    return [
        f"The standard error is {se / did_se:.1f} times DiD's: units differ by far more than "
        "their outcomes change over time. Our adjusted estimator, `adjust`, is made for that."
    ]


def block_warnings(blocks: int, adjusted: bool) -> list[str]:
    if blocks < 2 or adjusted:
        return []
    return [
        f"The {blocks:,} blocks add bias: matches within a block are coarser, and that bias does "
        "not shrink with the standard error. Our adjusted estimator, `adjust`, has far less of it."
    ]


def left_out_warnings(stages: Stages, diagnostics: pd.DataFrame) -> list[str]:
    if "weight_left_out" not in diagnostics:
        return []
    shares = left_out_shares(diagnostics)
    if (large := shares[shares > MOST_LEFT_OUT]).empty:
        return []
    named = listing(f"{stages.calendar.name(c)} ({share:.0%})" for c, share in large.items())
    return [
        f"`unmatched` leaves out much of the adopters' weight in cohorts {named}. The effects are "
        "those on the adopters that have matches, who may not be like the others."
    ]


def matching_warnings(
    stages: Stages, history: int, any_distance: bool, diagnostics: pd.DataFrame
) -> list[str]:
    """`history` is the number of periods behind the distance."""
    messages = []
    if history < SHORT_HISTORY:
        messages.append(
            f"The history has only {history} period{'s' * (history > 1)}, too few to reveal hidden "
            "unit traits, so the estimates may keep much of DiD's bias. Lengthen it with earlier "
            f"data, or start later by removing the units that adopt around {stages.name(0)}."
        )
    if not any_distance:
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
        never = np.count_nonzero(stages.of_unit == len(stages.starts))
        cause = f"Only {never:,} of the units are" if never else "No unit is"
        lack = "too few" if never or stages.stop < stages.starts[-1] else "no"
        messages.append(
            f"{cause} never treated, so the cells from "
            f"{stages.calendar.name(stages.periods[stages.stop])} on have {lack} donors and are "
            "not estimated."
        )
    if empty := [s for s in range(len(stages.starts)) if not stages.cell_times(s).size]:
        messages.append(
            f"Cohorts {listing(empty, show=stages.name)} have no period left to estimate after "
            "they end."
        )
    return messages


def _small_samples(stages: Stages, panel: Panel, corrected: bool) -> list[str]:
    """The standard errors see only as many independent draws as there are effective clusters."""
    clusters, messages = panel.clusters, []
    kind = "units" if clusters.max() + 1 == len(clusters) else "clusters"
    remedy = "" if corrected else _REMEDY

    def size(members: np.ndarray) -> float:
        return effective_number(np.bincount(clusters, panel.weights * members))

    def few(groups: Callable[[int], np.ndarray]) -> tuple[list[int], str]:
        """The stages at which the group is small, and what it has too few of."""
        small = [s for s in stages.with_donors() if size(groups(s)) < SMALL_COHORT]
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
    count = size(stages.at_risk(0))
    if kind == "clusters" and count < (FEW_CLUSTERS_CORRECTED if corrected else FEW_CLUSTERS):
        worth = "" if count == clusters.max() + 1 else f", worth {count:.1f} equal ones"
        messages.append(
            f"There are only {clusters.max() + 1} clusters{worth}, so the intervals are likely too "
            f"narrow. Cluster at a finer level if the errors allow it.{remedy}"
        )
    return messages
