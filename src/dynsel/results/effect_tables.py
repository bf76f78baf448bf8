"""Average a result's cells by event time, by cohort and overall, and tabulate those averages.

A cell is the effect on one cohort in one period.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import sub
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.panel.periods import Span, as_span
from dynsel.results.diagnostics.records import PreTreatment
from dynsel.results.inference.effects import Effects, side_by_side, two_sided_p
from dynsel.results.inference.joint import BANDED, largest_t_draws, with_bands
from dynsel.runtime.synthetic import marked
from dynsel.runtime.validation import require, require_count

if TYPE_CHECKING:
    from dynsel.results.result import Result

FURTHER = ("p_value", "adopters", "donors")  # the last columns of every table of effects


class Term(NamedTuple):
    """One side of a difference, on the difference's own cells and units."""

    effects: Effects
    weight: np.ndarray  # each unit's, and 0 for one that this side leaves out


# Tables


def effects_table(
    result: Result,
    keys: pd.DataFrame | dict[str, np.ndarray],
    effects: Effects,
    bands: bool = False,
) -> pd.DataFrame:
    """Tabulate some effects with their intervals, after the columns `keys` that name them."""
    table = effects.table(result.clusters, result.level)
    if bands:
        (draws,) = largest_t_draws(effects.band_deviations(result.clusters))
        table = with_bands(table, draws, result.level)
    table = table.assign(p_value=two_sided_p(table), **effects.counts())
    table = pd.concat([pd.DataFrame(keys), table], axis=1)
    return for_user(result, with_trimmed_share(result, table))


def window_table(result: Result, windows: Sequence[Span]) -> pd.DataFrame:
    """Tabulate the mean of the event study over each range of event times."""
    spans = [checked_window(result, window) for window in windows]
    if not spans:
        raise PanelError("There are no windows. Give a list such as [(1, 5), (6, 10)].")
    keys = pd.DataFrame(spans, columns=["first", "last"])
    return effects_table(result, keys, window_means(result, spans))


def pre_treatment_table(
    result: Result, by_event_time: bool, event_times: Span | None
) -> pd.DataFrame:
    """Tabulate the estimates before treatment. With none, the table still has its columns."""
    keys, effects = pre_treatment_estimates(result, by_event_time, event_times)
    if keys.empty:
        return for_user(result, keys.assign(**dict.fromkeys((*BANDED, *FURTHER), np.nan)))
    return effects_table(result, keys, effects, bands=True)


def with_trimmed_share(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """Add the share of weight that `trim` left out, if it was set: each cohort's, or all's."""
    if not (result.support and result.support.is_trimmed):
        return table
    if "cohort" not in table:
        return table.assign(trimmed_share=result.support.overall["weight_left_out"])
    shares = pd.DataFrame(result.support.by_cohort).set_index("cohort")["weight_left_out"]
    return table.assign(trimmed_share=table["cohort"].map(shares))


def for_user(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """Put the user's own dates in place of period numbers, and mark synthetic data as such."""
    return marked(result.calendar.labelled(table), result.synthetic)


# Averages


def overall_mean(result: Result, cells: Effects) -> Effects:
    """Average the `cells` from event time 0 on, weighted by their cohorts' sizes.

    They are the result's own cells, or those of its history check, which a difference never has.
    """
    if result.terms:
        return _term_by_term(result, lambda side: overall_mean(side, side.effects))
    return cells.pool(result.overall_weight)


def cohort_means(result: Result) -> Effects:
    """Take the plain mean of each cohort's cells from event time 0 on."""
    cohort_of_cell = result.keys["cohort"].to_numpy()
    after_adoption = result.after_adoption
    means = [
        result.effects.take(after_adoption & (cohort_of_cell == cohort)).mean()
        for cohort in result.estimated_cohorts
    ]
    return side_by_side(means)


def pool_by_event_time(result: Result, keys: pd.DataFrame, cells: Effects) -> Effects:
    """Average the `cells` at each event time in their `keys`, weighted by their cohorts' sizes."""
    times = keys["event_time"].to_numpy()
    cohorts = keys["cohort"].to_numpy()
    means = []
    for time in np.unique(times):
        chosen = times == time
        means.append(cells.take(chosen).pool(weight_in_cohorts(result, cohorts[chosen])))
    return side_by_side(means)


def event_path(
    result: Result, balanced: int | bool | None, pre_treatment: bool, event_times: Span | None
) -> tuple[np.ndarray, Effects]:
    """Return the event times and the effects of `Result.event_study`."""
    part = result
    if balanced is not None and balanced is not False:
        require("pre_treatment", pre_treatment, not pre_treatment, "False with `balanced`")
        part = _only_cells(result, _balanced_cells(result, balanced))
    times = np.unique(part.keys["event_time"])
    path = _event_means(part)
    if pre_treatment:
        leads = _path_before_treatment(result)
        times = np.append(leads.keys["event_time"], times)
        path = side_by_side([leads.effects, path])
    if event_times is None:
        return times, path
    chosen = within(times, event_times)
    return times[chosen], path.take(chosen)


def window_means(result: Result, spans: Sequence[tuple[int, int]]) -> Effects:
    """Take the plain mean of the event study over each range (first, last) of event times."""
    if result.terms:
        return _term_by_term(result, lambda side: window_means(side, spans))
    times = result.keys["event_time"].to_numpy()
    weight = result.treated_weight()
    return side_by_side([result.effects.window(span, times, weight) for span in spans])


def pre_treatment_estimates(
    result: Result, by_event_time: bool, event_times: Span | None
) -> PreTreatment:
    """Return the estimates before treatment, pooled and limited as in `Result.pre_treatment`."""
    keys, effects = _required(result, result.with_earlier().earlier)
    if event_times is not None and len(keys):
        chosen = within(keys["event_time"], event_times)
        keys = keys[chosen].reset_index(drop=True)
        effects = effects.take(chosen)
    if not by_event_time or keys.empty:
        return PreTreatment(keys, effects)
    times = pd.DataFrame({"event_time": np.unique(keys["event_time"])})
    return PreTreatment(times, pool_by_event_time(result, keys, effects))


def weight_in_cohorts(result: Result, cohorts: np.ndarray) -> np.ndarray:
    """Return an array (units, cohorts) with each unit's weight under its own cohort, and else 0."""
    own_cohort = result.sample["cohort"].to_numpy()
    weight = result.sample["weight"].to_numpy()
    if result.support:
        weight = weight * result.support.kept
    return (own_cohort[:, None] == cohorts) * weight[:, None]


def _event_means(result: Result) -> Effects:
    if result.terms:
        return _term_by_term(result, _event_means)
    return pool_by_event_time(result, result.keys, result.effects)


def _term_by_term(result: Result, average: Callable[[Result], Effects]) -> Effects:
    """Average each side of a difference by its own cohorts' sizes, and then subtract."""
    sides = [
        replace(result, effects=effects, sample=result.sample.assign(weight=weight), terms=())
        for effects, weight in result.terms
    ]
    return reduce(sub, map(average, sides))


def _path_before_treatment(result: Result) -> PreTreatment:
    """Return an event study's earlier rows: DiD's changes from its base, or the forecast errors."""
    if result.estimator.is_benchmark:
        return _required(result, result.leads)
    return pre_treatment_estimates(result, by_event_time=True, event_times=None)


def _required(result: Result, estimates: PreTreatment | None) -> PreTreatment:
    """Return these estimates before treatment, or raise if the result has none."""
    if estimates is not None:
        return estimates
    if (result.specification or {}).get("leads") == 0:
        fix = "`leads` was 0. Estimate it again with more."
    elif result.estimator.is_benchmark or result.estimator.pre_treatment_caveat:
        fix = "It was saved without them, by an earlier release. Estimate it again."
    else:
        fix = "Only `did` and `sequential` give them."
        fix += " See its `balance` instead." if result.has("balance") else ""
    raise PanelError(f"This result ({result.method}) has no pre-treatment estimates. {fix}")


# Choosing cells


def within(times: pd.Series | np.ndarray, event_times: Span) -> np.ndarray:
    """Return a mask of the `times` in the range `event_times`. Raise if there are none."""
    first, last = as_span(event_times, "`event_times`")
    times = np.asarray(times)
    chosen = (first <= times) & (times <= last)
    if not chosen.any():
        raise PanelError(
            f"`event_times` is {(first, last)}, which holds no estimate. Choose it to take in some "
            f"of the event times {times.min()} to {times.max()}."
        )
    return chosen


def range_name(event_times: Span) -> str:
    """Name the part of a range that a mean of effects covers, as in "event times 0 to 5"."""
    first, last = as_span(event_times, "`event_times`")
    first = max(first, 0)
    return f"event time {last}" if first == last else f"event times {first} to {last}"


def range_note(event_times: Span | None) -> str:
    """Say which event times the averages cover, if they were limited to a range."""
    if event_times is None:
        return ""
    return f"The overall effect, and any cohort's, has only {range_name(event_times)}."


def cells_within(result: Result, event_times: Span) -> Result:
    """Copy a result, with only the cells in a range of event times."""
    times = result.keys["event_time"]
    within(times[result.after_adoption], event_times)  # raises if it holds only anticipation
    return _only_cells(result, within(times, event_times))


def checked_window(result: Result, window: Span) -> tuple[int, int]:
    """Return a window as (first, last). Raise unless each of its event times has an estimate."""
    span = as_span(window, "A window")
    first, last = span
    times = result.keys["event_time"]
    if first < times.min() or last > times.max():
        raise PanelError(
            f"The window {span} goes beyond the estimated event times. "
            f"Choose it within {times.min()}–{times.max()}."
        )
    if absent := sorted(set(range(first, last + 1)) - set(times)):
        raise PanelError(
            f"No effect is estimated at event time {listing(absent)}. End the window {span} "
            "before that, or start it after."
        )
    return span


def panel_periods(result: Result) -> np.ndarray:
    """List the panel's periods. A result without mean outcomes knows only those of its cells."""
    rows = result.keys if result.means is None else result.means
    return np.unique(rows["time"])


def _only_cells(result: Result, chosen: np.ndarray) -> Result:
    """Copy a result, with only the cells of this mask."""
    keys = result.keys[chosen].reset_index(drop=True)
    terms = tuple(Term(effects.take(chosen), weight) for effects, weight in result.terms)
    return replace(result, keys=keys, effects=result.effects.take(chosen), terms=terms)


def _balanced_cells(result: Result, balanced: int | bool) -> np.ndarray:
    """Mask the cells of the cohorts that reach event time `balanced`, at times that all have."""
    times = result.keys["event_time"]
    cohorts = result.keys["cohort"]
    positions = np.searchsorted(panel_periods(result), result.keys["time"])
    # The last event time of each cell's cohort, by the calendar, whatever cells are missing.
    reach = times + positions.max() - positions
    last = reach[reach >= 0].min() if balanced is True else balanced
    require_count("balanced", last, least=0)
    wanted = (reach >= last) & (times <= last)
    if not wanted.any():
        raise PanelError(
            f"`balanced` is {last}, but no cohort has every event time up to that. The longest "
            f"reaches {times.max()}."
        )
    present = pd.crosstab(times[wanted], cohorts[wanted])
    present = present.reindex(range(times.min(), last + 1), fill_value=0)
    present = present.reindex(columns=cohorts[reach >= last].unique(), fill_value=0) > 0
    _report_holes(result, present)
    complete_times = present.index[present.all(axis=1)]
    return (wanted & times.isin(complete_times)).to_numpy()


def _report_holes(result: Result, present: pd.DataFrame) -> None:
    """Warn of the cells that a balanced event study lacks. Raise if no event time has them all.

    `present` has a row per event time and a column per cohort.
    """
    is_complete = present.all(axis=1)
    if is_complete.all():
        return
    names = listing(present.columns[~present.all()], show=result.calendar.name)
    holes = f"Cohort {names} has no estimate at event time {listing(present.index[~is_complete])}"
    if not is_complete.any():
        raise PanelError(f"{holes}, which leaves no `balanced` event study. Pool the cohorts.")
    warn(f"{holes}. The balanced event study keeps its cohorts, and leaves that time out.")
