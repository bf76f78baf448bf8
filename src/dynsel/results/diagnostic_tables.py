"""Tabulate a result's diagnostics, from what its estimator kept for them.

Each estimator keeps only some. A function here raises if the result lacks what it needs.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.results.diagnostics import history, overlap
from dynsel.results.diagnostics.records import ImpliedWeights
from dynsel.results.diagnostics.support import Support
from dynsel.results.effect_tables import (
    for_user,
    overall_mean,
    pool_by_event_time,
    with_trimmed_share,
)
from dynsel.results.inference.effects import Effects

if TYPE_CHECKING:
    from dynsel.results.result import Result


def overlap_table(result: Result) -> pd.DataFrame:
    """Tabulate each cohort's overlap, with period numbers in `cohort`."""
    rows = overlap_rows(result)
    diagnostics = result.calendar.numbered(result.diagnostics)
    return overlap.overlap_table(rows, influential_units(result, 1), diagnostics)


def overlap_rows(result: Result) -> list[overlap.Measures]:
    """Measure the overlap of each cohort that has cells."""
    starts = [first for first, _ in result.cohorts]
    rows = overlap.cohort_rows(result.sample, starts, _arrays_by_unit(result))
    with_cells = set(result.estimated_cohorts)
    return [row for row in rows if row["cohort"] in with_cells]


def influential_units(result: Result, count: int, by_cluster: bool = False) -> pd.DataFrame:
    """Tabulate each cohort's `count` most influential units or clusters, with period numbers."""
    tabulate = overlap.cluster_influence_table if by_cluster else overlap.influence_table
    return tabulate(result.sample, result.estimated_cohorts, result.cohort_means, count)


def propensities(result: Result) -> pd.DataFrame:
    """Tabulate the units at risk in each cohort."""
    return for_user(result, _units_at_risk(result, _arrays_by_unit(result)))


def donor_weights(result: Result, cohort: Any) -> pd.DataFrame:
    """Tabulate the donors' weights for one cohort or for all, the largest first."""
    weights = _implied_weights(result, "donor weights")
    # A unit that enters after a cohort has started has no propensity, but can still serve in the
    # cohort's later cells. Any number in its place keeps the unit in the table.
    propensity = np.where(weights.donor_weight != 0, 0, weights.propensity)
    units = _units_at_risk(result, weights.by_unit() | {"propensity": propensity})
    donors = units[~units["adopter"] & units["cohort"].isin(result.cohorts_of(cohort))]
    table = donors[["cohort", "unit"]].assign(weight=donors["donor_weight"])
    table = table.sort_values(["cohort", "weight"], ascending=[True, False], ignore_index=True)
    return for_user(result, table)


def period_weights(result: Result, cohort: Any) -> pd.DataFrame:
    """Tabulate the earlier periods' weights for one cohort or for all."""
    table = _implied_weights(result, "period weights").period_weights
    chosen = table["cohort"].isin(result.cohorts_of(cohort))
    return for_user(result, table[chosen].reset_index(drop=True))


def history_balance(result: Result) -> history.Balance:
    """Set up the history balance, whose tables and tests then share their costly draws."""
    if result.checks is None:
        raise _lacking(result, "matching diagnostics", "`estimate`")
    _, keys, gaps = result.checks
    return history.Balance(keys, gaps, result.sample)


def half_history_cells(result: Result) -> Effects:
    """Return the cells from the later half of the history, and estimate them if need be."""
    if result.half is not None:
        return result.half
    if result.estimate_half is None:
        raise PanelError(
            f"This result ({result.method}) has no history check. That needs an estimator that "
            "uses a history, of three periods or more. Estimate again with `history_check`."
        )
    return history.fill_from_full(result.estimate_half(), result.effects)


def history_check(result: Result, half_cells: Effects, by_event_time: bool) -> pd.DataFrame:
    """Compare the overall effect, or each event time's, with that of the `half_cells`."""
    if by_event_time:
        full = pool_by_event_time(result, result.keys, result.effects)
        half = pool_by_event_time(result, result.keys, half_cells)
    else:
        full = overall_mean(result, result.effects)
        half = overall_mean(result, half_cells)
    table = history.check_table(full, half, result.clusters, result.level)
    if by_event_time:
        table.insert(0, "event_time", np.unique(result.keys["event_time"]))
    return for_user(result, with_trimmed_share(result, table))


def history_check_warnings(result: Result, half_cells: Effects) -> list[str]:
    """Warn if the overall effect of the `half_cells` is far from the result's own."""
    full = overall_mean(result, result.effects)
    half = overall_mean(result, half_cells)
    return history.check_warnings(full, half, result.clusters, result.level)


def support_check(result: Result, by_cohort: bool) -> pd.DataFrame:
    """Tabulate the effect with and without the unsupported adopters."""
    support = _support(result)
    return for_user(result, pd.DataFrame(support.by_cohort if by_cohort else [support.overall]))


def unsupported_units(result: Result) -> pd.DataFrame:
    """Tabulate the adopters that are beyond every donor, in the order of their cohorts."""
    rows = result.sample.loc[_support(result).unsupported, ["cohort", "unit", "weight"]]
    rows = rows.astype({"cohort": np.int64})
    return for_user(result, rows.sort_values("cohort", kind="stable", ignore_index=True))


def _arrays_by_unit(result: Result) -> dict[str, np.ndarray]:
    """Return arrays (units, stages): the propensities, and then the matches or the weights.

    A unit whose weight is 0 has no propensity, and so is in no table.
    """
    if result.checks:
        matches = result.checks.matches
        has_weight = result.sample[["weight"]].to_numpy() > 0
        return matches._asdict() | {"propensity": np.where(has_weight, matches.propensity, np.nan)}
    if result.stand_ins:
        return result.stand_ins.by_unit()
    raise _lacking(result, "diagnostics of overlap", "`estimate` or `sequential`")


def _units_at_risk(result: Result, by_unit: dict[str, np.ndarray]) -> pd.DataFrame:
    starts = np.array(result.cohorts)[:, 0]
    return overlap.unit_table(result.sample, starts, by_unit)


def _implied_weights(result: Result, wanted: str) -> ImpliedWeights:
    if result.stand_ins is None:
        raise _lacking(result, wanted, "`sequential`")
    return result.stand_ins


def _support(result: Result) -> Support:
    if result.support is None:
        raise _lacking(result, "support check", "`sequential`")
    return result.support


def _lacking(result: Result, wanted: str, source: str) -> PanelError:
    """Make the error for a diagnostic that only the estimator `source` gives."""
    return PanelError(
        f"This result ({result.method}) has no {wanted}. Only {source} gives them. If it was "
        "saved without them, estimate it again."
    )
