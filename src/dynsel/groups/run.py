"""`dynsel.by_group`: one estimate for each value of a column that is fixed per unit."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, PanelWarning, listing, warn
from dynsel.groups.report import Groups
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.columns import column
from dynsel.panel.frames import Table, as_frame
from dynsel.panel.sample import SAMPLE
from dynsel.results.result import Result
from dynsel.runtime.validation import require

MOST_GROUPS = 100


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

    A group that cannot be estimated is named in a warning, and the others go on.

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
    shared = {name: options[name] for name in ("treated", "cluster", *SAMPLE) if name in options}
    whole = build_panel(data, *roles, **shared)
    groups, messages = _group_of_units(data, by, unit)
    results, failures = {}, {}
    for value, members in groups.groupby(groups, observed=True):
        try:
            with warnings.catch_warnings(action="ignore", category=PanelWarning):
                rows = data[column(data, unit).isin(members.index)]
                results[value] = estimator(rows, *roles, **_suited(options, whole, members.index))
            messages += [f"In the group {value!r}: {text}" for text in results[value].warnings]
        except PanelError as error:
            failures[value] = str(error)
            messages.append(f"The group {value!r} cannot be estimated, and is left out. {error}")
    if not results:
        raise PanelError(f"No group of {by!r} can be estimated. {listing(messages, limit=1)}")
    warn(*messages)
    return Groups(by, results, failures, pd.Series(whole.clusters, whole.units), tuple(messages))


def _group_of_units(data: pd.DataFrame, by: str, unit: str) -> tuple[pd.Series, list[str]]:
    """Each unit's group, and a warning for any that have none."""
    values = column(data, by)
    if pd.api.types.is_string_dtype(values):
        values = values.mask(values.str.strip() == "")
    per_unit = values.groupby(column(data, unit).to_numpy(), sort=False)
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


def _suited(options: Mapping[str, Any], whole: Panel, members: pd.Index) -> dict[str, Any]:
    """The options, without any of the `cohorts` in which none of this group's units adopts."""
    if not options.get("cohorts"):
        return dict(options)
    adoption = whole.adoption[whole.units.isin(members)]
    spans = [(span, whole.calendar.span(span, "A cohort")) for span in options["cohorts"]]
    present = [span for span, (a, b) in spans if np.any((a <= adoption) & (adoption <= b))]
    return {**options, "cohorts": present or options["cohorts"]}
