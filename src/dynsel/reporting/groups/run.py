"""`dynsel.by_group`: one estimate for each value of a column that is fixed per unit."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, PanelWarning, listing, warn
from dynsel.panel.build import build_panel, read_timeline
from dynsel.panel.columns import TableLike, as_frame, column
from dynsel.panel.exclusions import NoCompleteUnit
from dynsel.panel.periods import Span
from dynsel.panel.roles import SAMPLE, Roles, Sample
from dynsel.panel.row_positions import RowPositions, unit_clusters
from dynsel.panel.timeline import Timeline
from dynsel.reporting.groups.report import Groups
from dynsel.results.result import Result
from dynsel.runtime.validation import from_options, is_list, require

MOST_GROUPS = 100

_NEGLIGIBLE_GAP = 1 / 4  # of a period, between two groups' times under treatment

# The options of an estimator that `build_panel` takes too.
PANEL_OPTIONS = ("treated", "weights", "cluster", *SAMPLE)


def by_group(
    estimator: Callable[..., Result],
    data: TableLike,
    by: str,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    **options: Any,
) -> Groups:
    """Estimate within each group of units, whose adopters are set against its own donors.

    Parameters
    ----------
    estimator : callable
        `sequential`, `estimate` or `did`, or a function that is called as they are.
    data : DataFrame
        A row per unit and period, in any kind of table that the estimator takes.
    by : str
        The column that defines the groups, with at most 100 values. It must be the same in all of a
        unit's rows, and treatment must not have affected it. A unit with no value is in no group.
    outcome, unit, time : str
        The columns of the outcome, the unit's id and the period.
    first_treated : str, optional
        The column of each unit's first treated period. Give this, or the option `treated`.
    **options
        The estimator's other arguments. Clusters may span the groups.

    Returns
    -------
    Groups
        A mapping from each value of `by` to its `Result`, with methods that compare the groups.
        They are sorted, or in the order of a Categorical.

    Warns
    -----
    PanelWarning
        If a group cannot be estimated and so is left out, if a unit has no group, or if the groups
        are compared after unequal times under treatment. Each group's own warnings are given too.

    Notes
    -----
    Event time counts the whole table's periods in every group, even in one that lacks some of them.

    Examples
    --------
    >>> import dynsel
    >>> data = dynsel.example_panel()
    >>> columns = "y", "unit", "year", "first_treated"
    >>> groups = dynsel.by_group(dynsel.sequential, data, "size", *columns)
    >>> groups.differences()[["first", "second", "att"]].round(1)
       first second  att
    0  large  small  0.5
    """
    require("estimator", estimator, callable(estimator), "a function, such as dynsel.sequential")
    data = as_frame(data)
    roles = (outcome, unit, time, first_treated)
    given = getattr(estimator, "keywords", {}) | options  # it may be a `functools.partial`
    panel_options = {name: given[name] for name in PANEL_OPTIONS if name in given}

    # Check the whole table first, so that a fault in it is raised and not taken for one group's.
    # No unit need have every period, since the groups may cover different ones.
    with suppress(NoCompleteUnit):
        build_panel(data, *roles, **panel_options)
    timeline, table_warnings = read_timeline(
        data, Roles(*roles, given.get("treated")), from_options(given, Sample)
    )
    groups, messages = _group_of_units(data, by, timeline.places)

    results = {}
    failures = {}
    for value, members in groups.groupby(groups, observed=True):
        units = timeline.places.units.isin(members.index)
        try:
            with (
                timeline.group(data, units) as rows,
                warnings.catch_warnings(action="ignore", category=PanelWarning),
            ):
                own = cohorts_with_adopters(rows, roles, panel_options, given.get("cohorts"))
                results[value] = estimator(rows, *roles, **(options | own))
            messages += [f"In the group {value!r}: {text}" for text in results[value].warnings]
        except PanelError as error:
            failures[value] = str(error)
            messages.append(f"The group {value!r} cannot be estimated, and is left out. {error}")
    if not results:
        raise PanelError(f"No group of {by!r} can be estimated. {listing(messages, limit=1)}")

    pooling = tuple(pooling_warnings(results, timeline))
    messages += [*table_warnings, *lacking_period_warnings(results), *pooling]
    warn(*messages)
    clusters = _clusters(data, timeline.places, list(results.values()))
    return Groups(by, results, failures, clusters, tuple(messages), pooling)


def _group_of_units(
    data: pd.DataFrame, by: str, places: RowPositions
) -> tuple[pd.Series, list[str]]:
    """Return each unit's group, and a list with a warning if some units have none."""
    values = column(data, by)
    if pd.api.types.is_string_dtype(values):
        values = values.mask(values.str.strip() == "")
    per_unit = values.groupby(places.units.to_numpy()[places.unit_of_row], sort=False)
    if (varied := per_unit.nunique() > 1).any():
        first_values = per_unit.get_group(varied.idxmax()).dropna().unique().tolist()
        seen = listing(first_values, show=ascii)  # which shows any hidden character
        raise PanelError(
            f"`by` is {by!r}, which changes over time in units {listing(varied.index[varied])}. "
            f"The first has {seen}. Group by its value in one period before treatment."
        )
    groups = per_unit.first()
    if groups.nunique() > MOST_GROUPS:
        raise PanelError(
            f"`by` is {by!r}, which has {groups.nunique():,} values. Cut it into a few groups."
        )
    lacking = groups.index[groups.isna()]
    note = f"{len(lacking):,} of the units have no {by!r}, and are in no group: {listing(lacking)}."
    return groups.dropna(), [note] if len(lacking) else []


def cohorts_with_adopters(
    rows: pd.DataFrame, roles: Sequence[Any], panel_options: Mapping[str, Any], cohorts: Any
) -> dict[str, list[Span]]:
    """Return the option `cohorts` for one group, without those in which none of its units adopts.

    If that would leave none, they all stay, so that the estimator's error names them.
    """
    if cohorts is None:
        return {}
    panel = build_panel(rows, *roles, **panel_options)
    present = []
    for cohort in cohorts:
        first, last = panel.calendar.span(cohort, "A cohort")
        if np.any((first <= panel.adoption) & (panel.adoption <= last)):
            present.append(cohort)
    return {"cohorts": present or cohorts}


def _clusters(data: pd.DataFrame, places: RowPositions, results: Sequence[Result]) -> pd.Series:
    """Give each unit its cluster's number, counting the clusters of all the groups together."""
    units = pd.Index(pd.concat([result.sample["unit"] for result in results])).unique()
    names = (results[0].specification or {}).get("cluster")
    if not names:
        return pd.Series(np.arange(len(units)), units)
    used = places.units.isin(units)
    columns = list(names) if is_list(names) else [names]
    codes = unit_clusters(replace(places, used=used), data, columns)
    clusters = pd.Series(np.unique(codes[used], return_inverse=True)[1], places.units[used])
    for result in results:  # each must have divided its units as the table does
        in_table = clusters.reindex(result.sample["unit"])
        if not np.array_equal(pd.factorize(in_table)[0], pd.factorize(result.sample["cluster"])[0]):
            raise PanelError(
                f"The estimator changed the units' ids or their clusters in {columns}, so those "
                "cannot be matched across the groups. Change the table before `by_group` gets it."
            )
    return clusters


def pooling_warnings(results: Mapping[Any, Result], timeline: Timeline) -> Iterator[str]:
    """Yield a warning if pooled cohorts hide that one group has been treated longer than another.

    Event time runs from a pooled cohort's end, however early within it a group's units adopt.
    """
    if not any(result.pooling_note() for result in results.values()):
        return
    starts = pd.concat([_head_starts(result, timeline) for result in results.values()], axis=1)
    widest = starts.iloc[np.argmax(starts.max(axis=1) - starts.min(axis=1))]
    if (gap := widest.max() - widest.min()) > _NEGLIGIBLE_GAP:
        early = list(results)[widest.argmax()]
        late = list(results)[widest.argmin()]
        yield (
            f"The cohorts are pooled, so at the same event time the adopters of the group "
            f"{early!r} have been treated for up to {gap:.1f} periods longer than those of "
            f"{late!r}. An effect that grows or fades then looks like a difference between the "
            "groups, also in a `window`. Estimate again without `cohorts`."
        )


def lacking_period_warnings(results: Mapping[Any, Result]) -> Iterator[str]:
    """Yield a warning for each group that, after its first adoption, lacks another's period."""
    seen = {
        value: result.means.dropna(subset=["observed", "donors"], how="all")["time"]
        for value, result in results.items()
        if result.means is not None
    }
    periods = np.unique([time for times in seen.values() for time in times])
    for value, times in seen.items():
        name = results[value].calendar.name
        first_adoption = results[value].cohorts[0][0]
        lacking = np.setdiff1d(periods[periods >= first_adoption], times)
        if len(lacking):
            yield (
                f"The group {value!r} has no outcomes in {listing(lacking, show=name)}. Event time "
                "counts the same periods in all groups, but their overall effects may average "
                "different event times. Compare them in a `window` that all have."
            )


def _head_starts(result: Result, timeline: Timeline) -> pd.Series:
    """Average the periods that the adopters have been treated before event time 0.

    The means are weighted. There is one for each event time, and one for each cohort.
    """
    periods = timeline.places.periods[~timeline.stray]
    adopters = result.sample[result.sample["cohort"].isin(result.keys["cohort"])]
    dates = timeline.dates[timeline.places.units.get_indexer(pd.Index(adopters["unit"]))]
    ends = adopters["cohort"].map(dict(result.cohorts))
    ahead = np.searchsorted(periods, ends) - np.searchsorted(periods, dates)
    sums = adopters.assign(ahead=ahead * adopters["weight"]).groupby("cohort")[["ahead", "weight"]]
    cells = result.keys.join(sums.sum(), on="cohort")
    totals = pd.concat({by: cells.groupby(by).sum() for by in ("event_time", "cohort")})
    return totals["ahead"] / totals["weight"]
