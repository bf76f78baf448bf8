"""Warnings about a design that can be estimated, but only in part or not reliably."""

import numpy as np
import pandas as pd

from dynsel.errors import listing
from dynsel.panel.cohorts import Stages
from dynsel.panel.periods import Calendar
from dynsel.results.diagnostics.overlap import left_out_shares

SHORT_HISTORY = 5
MOST_LEFT_OUT = 0.1  # of a cohort's weight
NOISY = 3  # times DiD's standard error, and times a unit's change in one period

_SEQUENTIAL = "Our sequential estimator (dynsel.sequential, or the method sequential)"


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
        f"their outcomes change over time. {_SEQUENTIAL} is made for that."
    ]


def block_warnings(blocks: int, adjusted: bool) -> list[str]:
    if blocks < 2 or adjusted:
        return []
    return [
        f"The {blocks:,} blocks add bias: matches within a block are coarser, and that bias does "
        f"not shrink with the standard error. {_SEQUENTIAL} needs no blocks."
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


def cap_warnings(clip: float, cap: float, diagnostics: pd.DataFrame) -> list[str]:
    """For a `clip` of 1, which asks for no cap. `cap` is the one that was used."""
    if cap != clip:
        return [f"`clip` is 1, but the adjusted estimator needs a cap, and so kept {cap}."]
    if "donors_left_out" not in diagnostics or not diagnostics["donors_left_out"].any():
        return []
    return [
        f"With no cap, up to {diagnostics['donors_left_out'].max():,} donors of a cohort have a "
        "propensity of 1 in a split. Their weight would be infinite, so their scores are left out. "
        "Set `clip` below 1, or give `h_pi` wider bandwidths."
    ]


def history_warnings(stages: Stages, periods: int) -> list[str]:
    if periods >= SHORT_HISTORY:
        return []
    return [
        f"The history has only {periods} period{'s' * (periods > 1)}, too few to reveal hidden "
        "unit traits, so the estimates may keep much of DiD's bias. Lengthen it with earlier "
        f"data, or set `min_history` to leave out the cohorts that start around {stages.name(0)}."
    ]


def matching_warnings(
    stages: Stages, history: int, any_distance: bool, diagnostics: pd.DataFrame
) -> list[str]:
    """`history` is the number of periods behind the distance."""
    messages = history_warnings(stages, history)
    if not any_distance:
        messages.append("All distances are zero, so nothing is learnt about hidden unit traits.")
    if len(short := diagnostics.loc[~diagnostics["enough_matches"], "cohort"].unique()):
        messages.append(
            f"For cohorts {listing(short, show=stages.calendar.name)}, no bandwidth gives enough "
            "matches in some splits, so the widest was used. Match on fewer discrete covariates, "
            "lower `kappa`, or add wider ones to any list in `h_m`."
        )
    return messages


def missing_cell_warnings(stages: Stages) -> list[str]:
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
