"""Each cohort's mean outcome over the whole panel, beside its estimated untreated path."""

import numpy as np
import pandas as pd

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages


def mean_outcomes(panel: Panel, stages: Stages, kept: np.ndarray | None = None) -> pd.DataFrame:
    """Tabulate each cohort's path, and as `donors` that of the units untreated longest.

    If the effects leave some adopters out, `kept` says how far each counts, from 0 to 1.
    """
    weights = panel.weights if kept is None else panel.weights * kept
    period_count = len(panel.periods)
    longest = stages.donors(stages.with_donors()[-1])
    donors = mean_path(panel.outcomes[longest, : stages.stop], panel.weights[longest])
    donors = np.append(donors, np.full(period_count - stages.stop, np.nan))
    cohorts = np.unique(stages.cell_positions()[0])
    adopters = [stages.adopters(stage) for stage in cohorts]
    observed = [
        mean_path(panel.outcomes[members], weights[members], stages.starts[stage])
        for stage, members in zip(cohorts, adopters, strict=True)
    ]
    columns = {
        "cohort": np.repeat([stages.label(stage) for stage in cohorts], period_count),
        "time": np.tile(panel.periods, len(cohorts)),
        "observed": np.concatenate(observed),
        "donors": np.tile(donors, len(cohorts)),
    }
    if np.isnan(panel.outcomes).any():
        shares = [_share_seen(panel.outcomes[members], weights[members]) for members in adopters]
        columns["share_seen"] = np.concatenate(shares)
    return pd.DataFrame(columns)


def mean_path(outcomes: np.ndarray, weights: np.ndarray, start: float = np.inf) -> np.ndarray:
    """Average an array (units, periods) over its units, so that gaps cause no jumps.

    The path moves by the mean change of the units that have been seen before, each since its
    last outcome. So an absent unit keeps its distance from the path, and wherever all units are
    seen the path is their plain mean. It is NaN where none is seen, and stays level where all
    that are seen are new, since nothing then measures the change.

    From the position `start` on, changes run from the last outcome before it, as the effects do.
    Otherwise an adopter's effect would stay in the path after it left, though no longer in the
    cell's effect, and their difference, the untreated path, would jump.
    """
    outcomes = outcomes[weights > 0]
    weights = weights[weights > 0]
    path = np.full(outcomes.shape[1], np.nan)
    seen = ~np.isnan(outcomes)
    if not seen.any():
        return path
    if seen.all():
        return (outcomes * weights[:, None]).sum(axis=0) / weights.sum()
    distance = np.full(len(outcomes), np.nan)  # from the path, at each unit's last outcome
    level = 0.0
    for period in np.flatnonzero(seen.any(axis=0)):
        present = seen[:, period]
        known = present & ~np.isnan(distance)
        if known.any():
            level = np.average(outcomes[known, period] - distance[known], weights=weights[known])
        path[period] = level
        renewed = present if period < start else present & ~known
        distance[renewed] = outcomes[renewed, period] - level
    ever = seen.any(axis=1)
    return path + np.average(distance[ever], weights=weights[ever])


def _share_seen(outcomes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the share of these units' weight that has an outcome in each period."""
    seen = (~np.isnan(outcomes) * weights[:, None]).sum(axis=0)
    return seen / (weights.sum() or 1)


def counterfactual_table(means: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Add the untreated path: the observed one minus the effect, wherever there is a cell."""
    rows = means.merge(cells, how="left", on=["cohort", "time"])
    observed = rows["observed"]
    table = means.assign(
        untreated=observed - rows["att"],
        ci_low=observed - rows["ci_high"],
        ci_high=observed - rows["ci_low"],
    )
    if "share_seen" in table:  # it goes last, so that the other columns keep their places
        table["share_seen"] = table.pop("share_seen")
    return table


def paths_by_event_time(
    means: pd.DataFrame,
    cells: pd.DataFrame,
    event_study: pd.DataFrame,
    sizes: pd.Series,
    history_gaps: pd.DataFrame | None,
) -> pd.DataFrame:
    """Average the cohorts' paths at each event time, weighted by their `sizes`.

    Where there are effects, a cohort counts only if it has a cell. So the two paths are apart by
    just what the `event_study` says. `history_gaps` gives the column `fitted`, if there are any.
    """
    rows = _with_event_times(means, cells)
    is_earlier = rows["event_time"] < cells["event_time"].min()
    rows = rows[rows["observed"].notna() & (is_earlier | rows["att"].notna())]
    if history_gaps is not None:
        rows = rows.merge(history_gaps, how="left", on=["cohort", "time"])
        rows["fitted"] = rows["observed"] - rows["gap"]

    weights = rows["cohort"].map(sizes)
    times = rows["event_time"]
    shares = weights / weights.groupby(times).transform("sum")
    levels = rows.filter(["observed", "donors", "fitted", "share_seen"])
    table = levels.mul(shares, axis=0).groupby(times).sum()
    table = table.mask(levels.isna().groupby(times).any())  # every column has the same cohorts

    effects = event_study.set_index("event_time")
    table["untreated"] = table["observed"] - effects["att"]
    table["ci_low"] = table["observed"] - effects["ci_high"]
    table["ci_high"] = table["observed"] - effects["ci_low"]
    table["cohorts"] = times.value_counts()
    table["shift"] = table["untreated"].fillna(table["observed"]) - _chained_level(rows, sizes)
    order = ["observed", "donors", "untreated", "ci_low", "ci_high", "fitted", "cohorts", "shift"]
    return table.filter([*order, "share_seen"]).reset_index()


def _with_event_times(means: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Give each row of the cohorts that have cells its `event_time`, and any cell's `att`."""
    periods = np.unique(means["time"])
    origins = np.searchsorted(periods, cells["time"]) - cells["event_time"]
    origin_of_cohort = origins.groupby(cells["cohort"]).first()
    rows = means[means["cohort"].isin(cells["cohort"])]
    rows = rows.merge(cells[["cohort", "time", "att"]], how="left", on=["cohort", "time"])
    positions = np.searchsorted(periods, rows["time"])
    return rows.assign(event_time=positions - rows["cohort"].map(origin_of_cohort))


def _chained_level(rows: pd.DataFrame, sizes: pd.Series) -> pd.Series:
    """Follow the cohorts' own untreated changes, so that none makes a jump by entering or leaving.

    Before a cohort's cells, its untreated path is the observed one.
    """
    untreated = rows.assign(level=rows["observed"] - rows["att"].fillna(0))
    wide = untreated.pivot(index="cohort", columns="event_time", values="level")
    return pd.Series(mean_path(wide.to_numpy(), sizes[wide.index].to_numpy()), wide.columns)
