"""The table of treatment timing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import assign_stages
from dynsel.panel.history import nonempty_cohorts
from dynsel.panel.periods import Calendar, Span
from dynsel.reporting.cells import Block, Row, Table
from dynsel.runtime.synthetic import marked


def timing_table(panel: Panel, dropped: pd.DataFrame, cohorts: Sequence[Span] | None) -> Table:
    """Count the units by period of adoption: all those of the source, and those in the panel.

    `dropped` lists the units that were left out, with their `unit` and `first_treated`.
    """
    # The panel may still have dropped units, such as those with too short a history.
    panel = panel.part(~panel.units.isin(dropped["unit"]))
    kind = "panel" if np.isnan(panel.outcomes).any() else "balanced panel"
    spans = assign_stages(panel, nonempty_cohorts(panel, cohorts)).spans()
    lost = np.append(dropped["first_treated"].fillna(np.inf), panel.adoption[panel.weights == 0])
    counts = _counts(panel.part(panel.weights > 0), lost, spans)
    groups = counts.groupby("group", sort=False)
    calendar = panel.calendar
    if calendar.frequency:
        counts = counts.assign(period=counts["period"].map(calendar.name, na_action="ignore"))
    return Table(
        data=marked(counts, panel.synthetic),
        label="treatment_timing",
        caption="Treatment timing",
        alignment="lllrr",
        header=[["", "Periods", "Units by period of adoption", "Total", "In the panel"]],
        blocks=[
            Block([_group_row(str(name), rows, calendar) for name, rows in groups]),
            Block([["All units", "", "", *_totals(counts)]], is_total=True),
        ],
        note="The totals count every unit in the source. The last column counts those that remain "
        f"in the {kind}, on which the effects are estimated.",
    )


def _counts(panel: Panel, dropped: np.ndarray, spans: Sequence[tuple[int, int]]) -> pd.DataFrame:
    """Count the units that adopt in each period. `dropped` has the lost units' adoptions."""
    ends = np.append(panel.periods, np.inf)
    # An adoption counts in the first period that is not before it, or else as never.
    kept = ends[np.searchsorted(ends, panel.adoption)]
    lost = ends[np.searchsorted(ends, dropped)]
    rows = [
        (f"Cohort {number}", period, np.sum(kept == period), np.sum(lost == period))
        for number, (first, last) in enumerate(spans, start=1)
        for period in panel.periods[(first <= panel.periods) & (panel.periods <= last)]
    ]
    if outside := np.isfinite(lost).sum() - sum(lost_here for *_, lost_here in rows):
        rows.append(("Outside the cohorts", None, 0, outside))
    rows.append(("Never treated", None, np.isinf(kept).sum(), np.isinf(lost).sum()))
    table = pd.DataFrame(rows, columns=["group", "period", "in_panel", "dropped"])
    table["units"] = table["in_panel"] + table["dropped"]
    table["group_units"] = table.groupby("group")["units"].transform("sum")
    table = table[["group", "period", "units", "group_units", "in_panel"]]
    return table.astype({"period": "Int64"})


def _group_row(name: str, rows: pd.DataFrame, calendar: Calendar) -> Row:
    """Make the row of a cohort, or of a group of units that has no periods of adoption."""
    if rows["period"].isna().all():
        return [name, "", "", *_totals(rows)]
    periods = calendar.span_name(rows["period"].min(), rows["period"].max())
    return [name, periods, ",\u2002".join(map(str, rows["units"])), *_totals(rows)]


def _totals(rows: pd.DataFrame) -> list[str]:
    """Sum the units in the source, and those in the panel."""
    return [f"{rows[name].sum():,}" for name in ("units", "in_panel")]
