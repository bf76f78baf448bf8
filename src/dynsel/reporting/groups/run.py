"""`dynsel.by_group`: one estimate for each value of a column that is fixed per unit."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, PanelWarning, listing, warn
from dynsel.panel.build import build_panel, read_timeline
from dynsel.panel.columns import column
from dynsel.panel.exclusions import NoCompleteUnit
from dynsel.panel.frames import Table, as_frame
from dynsel.panel.periods import Span
from dynsel.panel.roles import Roles
from dynsel.panel.row_positions import RowPositions
from dynsel.panel.sample import SAMPLE, Sample
from dynsel.panel.unit_columns import unit_clusters
from dynsel.reporting.groups.exposure import lacking_period_warnings, pooling_warnings
from dynsel.reporting.groups.report import Groups
from dynsel.results.result import Result
from dynsel.runtime.validation import among, is_list, require

MOST_GROUPS = 100

_OF_THE_PANEL = ("treated", "weights", "cluster", *SAMPLE)


def by_group(
    estimator: Callable[..., Result],
    data: Table,
    by: str,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    **options: Any,
) -> Groups:
    """Estimate within each group of units, whose adopters are set against its own donors.

    Event time counts the whole table's periods in every group. The groups are sorted, or in the
    order of a Categorical. One that cannot be estimated is named in a warning and left out.

    Args:
        estimator: `sequential`, `estimate` or `did`.
        by: A column that is the same in all of a unit's rows, and that treatment did not affect.
        data, outcome, unit, time, first_treated, **options: As for that estimator. Clusters may
            span the groups.

    Examples:
        >>> import dynsel
        >>> data, columns = dynsel.example_panel(), ("y", "unit", "year", "first_treated")
        >>> groups = dynsel.by_group(dynsel.sequential, data, "size", *columns)
        >>> groups.differences()[["first", "second", "att"]].round(1)
           first second  att
        0  large  small  0.5
    """
    require("estimator", estimator, callable(estimator), "a function, such as dynsel.sequential")
    data, roles = as_frame(data), (outcome, unit, time, first_treated)
    given = getattr(estimator, "keywords", {}) | options  # it may be a `functools.partial`
    shared = {name: given[name] for name in _OF_THE_PANEL if name in given}
    # A fault of the table is an error, and no group's failure. But their periods may differ.
    with suppress(NoCompleteUnit):
        build_panel(data, *roles, **shared)
    timeline, doubts = read_timeline(
        data, Roles(*roles, given.get("treated")), among(given, Sample)
    )
    groups, messages = _group_of_units(data, by, timeline.places)
    results, failures = {}, {}
    for value, members in groups.groupby(groups, observed=True):
        units = timeline.places.units.isin(members.index)
        try:
            with (
                timeline.group(data, units) as rows,
                warnings.catch_warnings(action="ignore", category=PanelWarning),
            ):
                own = _own_cohorts(rows, roles, shared, given.get("cohorts"))
                results[value] = estimator(rows, *roles, **(options | own))
            messages += [f"In the group {value!r}: {text}" for text in results[value].warnings]
        except PanelError as error:
            failures[value] = str(error)
            messages.append(f"The group {value!r} cannot be estimated, and is left out. {error}")
    if not results:
        raise PanelError(f"No group of {by!r} can be estimated. {listing(messages, limit=1)}")
    pooling = tuple(pooling_warnings(results, timeline))
    messages += [*doubts, *lacking_period_warnings(results), *pooling]
    warn(*messages)
    clusters = _clusters(data, timeline.places, list(results.values()))
    return Groups(by, results, failures, clusters, tuple(messages), pooling)


def _group_of_units(
    data: pd.DataFrame, by: str, places: RowPositions
) -> tuple[pd.Series, list[str]]:
    """Each unit's group, and a warning for any that have none."""
    values = column(data, by)
    if pd.api.types.is_string_dtype(values):
        values = values.mask(values.str.strip() == "")
    per_unit = values.groupby(places.units.to_numpy()[places.unit_of_row], sort=False)
    if (varied := per_unit.nunique() > 1).any():
        seen = listing(per_unit.get_group(varied.idxmax()).dropna().unique().tolist(), show=ascii)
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
    told = f"{len(lacking):,} of the units have no {by!r}, and are in no group: {listing(lacking)}."
    return groups.dropna(), [told] if len(lacking) else []


def _own_cohorts(
    rows: pd.DataFrame, roles: Sequence[Any], shared: Mapping[str, Any], cohorts: Any
) -> dict[str, list[Span]]:
    """The option `cohorts`, without those in which none of this group's units adopts."""
    if cohorts is None:
        return {}
    panel = build_panel(rows, *roles, **shared)
    adoption, spans = panel.adoption, [(s, panel.calendar.span(s, "A cohort")) for s in cohorts]
    present = [span for span, (a, b) in spans if np.any((a <= adoption) & (adoption <= b))]
    return {"cohorts": present or cohorts}


def _clusters(data: pd.DataFrame, places: RowPositions, results: Sequence[Result]) -> pd.Series:
    """Number the clusters of all the groups together, and give each unit its cluster's number."""
    units = pd.Index(pd.concat([result.sample["unit"] for result in results])).unique()
    names = (results[0].specification or {}).get("cluster")
    if not names:
        return pd.Series(np.arange(len(units)), units)
    used = places.units.isin(units)
    columns = list(names) if is_list(names) else [names]
    codes = unit_clusters(replace(places, used=used), data, columns)
    clusters = pd.Series(np.unique(codes[used], return_inverse=True)[1], places.units[used])
    for result in results:
        in_table = clusters.reindex(result.sample["unit"])
        if not np.array_equal(pd.factorize(in_table)[0], pd.factorize(result.sample["cluster"])[0]):
            raise PanelError(
                f"The estimator changed the units' ids or their clusters in {columns}, so those "
                "cannot be matched across the groups. Change the table before `by_group` gets it."
            )
    return clusters
