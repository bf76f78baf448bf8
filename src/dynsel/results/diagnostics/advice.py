"""Warn of a design that can be estimated, but only in part or not reliably.

Each function returns its warnings as a list, which is empty if all is well.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dynsel.errors import listing
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.periods import Calendar
from dynsel.results.diagnostics.overlap import left_out_shares
from dynsel.results.inference.effects import Effects
from dynsel.results.inference.small_sample import NOBODY, effective_number

SHORT_HISTORY = 5  # periods
MOST_LEFT_OUT = 0.1  # of a cohort's weight
NOISY = 3  # times DiD's standard error, and times a unit's change in one period
SMALL_COHORT = 5  # effective units or clusters
FEW_CLUSTERS = 20
FEW_CLUSTERS_CORRECTED = 10  # with `small_sample`

_SEQUENTIAL = "Our sequential estimator (dynsel.sequential, or the method sequential)"
_REMEDY = " `small_sample` allows for it; only our own estimators have that by default."


def levels_dominate(history: np.ndarray) -> bool:
    """Tell whether units differ far more than their outcomes change, before any adoption."""
    variances = np.diff(history).var(axis=0)
    typical_change = np.sqrt(variances.mean()) if variances.size else 0
    return bool(history[:, -1].std() >= NOISY * typical_change)


def empty_cell_warnings(empty: pd.DataFrame, calendar: Calendar) -> list[str]:
    """Name the cells that a result leaves out. `empty` has their keys."""
    if empty.empty:
        return []
    named = _cell_names(empty, calendar)
    return [
        f"No effect is estimated for cohort {named}: no adopter is left there that has an outcome "
        "and donors to compare it with. The summaries go by the other cells."
    ]


def noise_warnings(se: float, did_se: float) -> list[str]:
    """Warn if the overall effect is far noisier than DiD's. This is for where `levels_dominate`."""
    if not 0 < NOISY * did_se < se:
        return []
    return [
        f"The standard error is {se / did_se:.1f} times DiD's: units differ by far more than "
        f"their outcomes change over time. {_SEQUENTIAL} is made for that."
    ]


def block_warnings(blocks: int, adjusted: bool) -> list[str]:
    """Warn of the bias from matching within blocks, unless a regression adjusts for it."""
    if blocks < 2 or adjusted:
        return []
    return [
        f"The {blocks:,} blocks add bias: matches within a block are coarser, and that bias does "
        f"not shrink with the standard error. {_SEQUENTIAL} needs no blocks."
    ]


def left_out_warnings(stages: Stages, diagnostics: pd.DataFrame) -> list[str]:
    """Name the cohorts in which `unmatched` leaves out much of the adopters' weight."""
    if "weight_left_out" not in diagnostics:
        return []
    shares = left_out_shares(diagnostics)
    large = shares[shares > MOST_LEFT_OUT]
    if large.empty:
        return []
    name = stages.calendar.name
    named = listing(f"{name(cohort)} ({share:.0%})" for cohort, share in large.items())
    return [
        f"`unmatched` leaves out much of the adopters' weight in cohorts {named}. The effects are "
        "those on the adopters that have matches, who may not be like the others."
    ]


def cap_warnings(clip: float, cap: float, diagnostics: pd.DataFrame) -> list[str]:
    """Say what came of a `clip` of 1, which asks for no cap. `cap` is the one that was used."""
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
    """Warn if a history of so many `periods` is too short to reveal hidden traits."""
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
    """Warn of a short history, of distances that are all zero, and of too few matches.

    `history` is the number of periods behind the distance.
    """
    messages = history_warnings(stages, history)
    if not any_distance:
        messages.append("All distances are zero, so nothing is learnt about hidden unit traits.")
    short = diagnostics.loc[~diagnostics["enough_matches"], "cohort"].unique()
    if len(short):
        messages.append(
            f"For cohorts {listing(short, show=stages.calendar.name)}, no bandwidth gives enough "
            "matches in some splits, so the widest was used. Match on fewer discrete covariates, "
            "lower `kappa`, or add wider ones to any list in `h_m`."
        )
    return messages


def missing_cell_warnings(stages: Stages) -> list[str]:
    """Name the late periods that lack donors, and the cohorts that have no period left."""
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
    empty = [stage for stage in range(len(stages.starts)) if not stages.cell_times(stage).size]
    if empty:
        messages.append(
            f"Cohorts {listing(empty, show=stages.name)} have no period left to estimate after "
            "they end."
        )
    return messages


# Groups that are too small. A standard error sees only as many independent draws as there are
# effective clusters.


def sample_sizes(weights: np.ndarray, clusters: np.ndarray) -> tuple[int, int]:
    """Count the units and the clusters, without those that have no weight."""
    counted = clusters[weights > 0]
    return len(counted), int(np.count_nonzero(np.bincount(counted)))


def without_weightless(diagnostics: pd.DataFrame, stages: Stages, panel: Panel) -> pd.DataFrame:
    """Count each cohort's adopters and donors again, without the units of weight 0.

    Diagnostics that have a row per block stay as they are.
    """
    has_weight = panel.weights > 0
    if has_weight.all() or "block" in diagnostics:
        return diagnostics
    columns = {}
    for name, group in {"adopters": stages.adopters, "donors": stages.donors}.items():
        if name in diagnostics:
            counts = {
                stages.label(stage): np.count_nonzero(group(stage) & has_weight)
                for stage in stages.with_donors()
            }
            columns[name] = diagnostics["cohort"].map(counts)
    return diagnostics.assign(**columns)


def small_group_warnings(stages: Stages, panel: Panel, corrected: bool) -> list[str]:
    """Warn of small cohorts, of few donors and of few clusters. `corrected` is `small_sample`."""
    messages = []
    kind = _units_or_clusters(panel)
    remedy = "" if corrected else _REMEDY
    small, words = _small_stages(stages, panel, stages.adopters)
    if small:
        messages.append(
            f"Cohorts {listing(small, show=stages.name)} have {words}, too few for a reliable "
            f"standard error. Pool them with their neighbours in `cohorts`.{remedy}"
        )
    lonely, words = _small_stages(stages, panel, stages.donors)
    if lonely:
        messages.append(
            f"From {stages.name(lonely[0])} on, {words} are untreated, too few for a reliable "
            f"standard error. End the panel earlier.{remedy}"
        )
    count = _effective_clusters(panel, stages.at_risk(0))
    _, total = sample_sizes(panel.weights, panel.clusters)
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
    """Name the estimates that few units are in, although their cohort and its donors are many.

    That comes of gaps, or of a narrower control group. `estimates` has the keys and the effects of
    each kind of estimate, under what the warning calls it.
    """
    messages = []
    for kind, (keys, effects) in estimates.items():
        messages += _no_error_warnings(panel, kind, keys, effects)
        for side, group in enumerate(("adopters", "donors")):
            thin = keys[_is_thin(stages, panel, keys, effects, side)]
            if thin.empty:
                continue
            clustered = "" if _units_or_clusters(panel) == "units" else "clusters of "
            messages.append(
                f"The {kind} of cohort {_cell_names(thin, panel.calendar)} rest on fewer than "
                f"{SMALL_COHORT} effective {clustered}{group}. Their intervals may be far too "
                "narrow, and so may any summary, band or test that they enter. Pool cohorts, or "
                "drop those periods."
            )
    return messages


def _small_stages(
    stages: Stages, panel: Panel, group: Callable[[int], np.ndarray]
) -> tuple[list[int], str]:
    """List the stages at which a `group` of units is small, and say what it has too few of."""
    small = [stage for stage in stages.with_donors() if _is_small(panel, group(stage))]
    by_count = all(len(np.unique(panel.clusters[group(stage)])) < SMALL_COHORT for stage in small)
    effective = "" if by_count else "effective "
    return small, f"fewer than {SMALL_COHORT} {effective}{_units_or_clusters(panel)}"


def _no_error_warnings(panel: Panel, kind: str, keys: pd.DataFrame, effects: Effects) -> list[str]:
    """Name the estimates that have no standard error, since each side is a single cluster."""
    if keys.empty:
        return []
    unknown = keys[(effects.lone_clusters(panel.clusters) != NOBODY).all(axis=0)]
    if unknown.empty:
        return []
    if _units_or_clusters(panel) == "clusters":
        one = "in one cluster"
        fix = "Cluster at a finer level if the errors allow it"
    else:
        one = "one unit"
        fix = "Pool cohorts, or add units"
    named = _cell_names(unknown, panel.calendar)
    return [
        f"The {kind} of cohort {named} have no standard error, interval or "
        f"p-value, and no joint test takes them in: their adopters are {one}, and so are their "
        f"donors. {fix}."
    ]


def _cell_names(keys: pd.DataFrame, calendar: Calendar) -> str:
    """Name some cells, as in "2004 in 2006, 2005 in 2006"."""
    cells = zip(keys["cohort"], keys["time"], strict=True)
    return listing(f"{calendar.name(cohort)} in {calendar.name(time)}" for cohort, time in cells)


def _is_thin(
    stages: Stages, panel: Panel, keys: pd.DataFrame, effects: Effects, side: int
) -> np.ndarray:
    """Mask the effects with few adopters (`side` 0) or few donors (`side` 1).

    Those whose whole group is small are left to `small_group_warnings`.
    """
    assert effects.members is not None
    members = effects.members[side]
    weights = panel.weights
    if _units_or_clusters(panel) == "clusters":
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
    is_named = np.array([_is_small(panel, whole(each)) for each in stages.with_donors()])
    return thin & ~is_named[stage]


def _is_small(panel: Panel, members: np.ndarray) -> bool:
    return _effective_clusters(panel, members) < SMALL_COHORT


def _effective_clusters(panel: Panel, members: np.ndarray) -> float:
    """Return how many equal clusters the units of this mask count as."""
    return effective_number(np.bincount(panel.clusters, panel.weights * members))


def _units_or_clusters(panel: Panel) -> str:
    """Choose the word for what is counted: "units", unless some share a cluster."""
    units, clusters = sample_sizes(panel.weights, panel.clusters)
    return "units" if units == clusters else "clusters"
