"""The table of treatment timing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import assign_stages
from dynsel.panel.early_cohorts import inhabited
from dynsel.panel.periods import Calendar, Span
from dynsel.reporting.cells import Block, Row, Table
from dynsel.runtime.synthetic import marked


def timing_table(panel: Panel, dropped: pd.DataFrame, cohorts: Sequence[Span] | None) -> Table:
    """Units by adoption period: all of the source's, and those that the panel keeps."""
    panel = panel.part(~panel.units.isin(dropped["unit"]))  # as for too short a history
    kind = "panel" if np.isnan(panel.outcomes).any() else "balanced panel"
    spans = assign_stages(panel, inhabited(panel, cohorts)).spans()
    lost = np.append(dropped["first_treated"].fillna(np.inf), panel.adoption[panel.weights == 0])
    counts = _counts(panel.part(panel.weights > 0), lost, spans)
    groups, calendar = counts.groupby("group", sort=False), panel.calendar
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
    ends = np.append(panel.periods, np.inf)
    kept, lost = (ends[np.searchsorted(ends, dates)] for dates in (panel.adoption, dropped))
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
    return table[["group", "period", "units", "group_units", "in_panel"]].astype(
        {"period": "Int64"}
    )


def _group_row(name: str, rows: pd.DataFrame, calendar: Calendar) -> Row:
    if rows["period"].isna().all():
        return [name, "", "", *_totals(rows)]
    periods = calendar.span_name(rows["period"].min(), rows["period"].max())
    return [name, periods, ",\u2002".join(map(str, rows["units"])), *_totals(rows)]


def _totals(rows: pd.DataFrame) -> list[str]:
    return [f"{rows[name].sum():,}" for name in ("units", "in_panel")]
