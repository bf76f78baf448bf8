"""One result's path over event time: its event study, and DiD's estimates before treatment."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dynsel.errors import PanelError
from dynsel.panel.periods import Span, as_span
from dynsel.results.methods import Style
from dynsel.results.plots import drawing
from dynsel.results.tables import Tables

_BASE: Style = {"color": "black", "marker": "o", "markersize": 4.5, "linestyle": "none"}


def event_study_figure(
    result: Tables,
    bands: bool,
    interactive: bool = False,
    balanced: int | bool | None = None,
    pre_treatment: bool = False,
    ax: Axes | None = None,
    event_times: Span | None = None,
) -> Figure:
    is_whole = balanced is None or balanced is False
    title = result.method + ("" if is_whole else ", the same cohorts throughout")
    path = result.event_study(bands, balanced, pre_treatment, event_times=event_times)
    base = _base_period(result, event_times) if pre_treatment else None
    return _path_figure(result, path, title, "ATT", interactive, ax, base)


def pre_treatment_figure(
    result: Tables,
    interactive: bool = False,
    ax: Axes | None = None,
    event_times: Span | None = None,
) -> Figure:
    path = result.pre_treatment(by_event_time=True, event_times=event_times)
    title = f"{result.method}, before treatment"
    if path.empty and interactive:
        raise PanelError("No cohort has an estimate before treatment, so there is nothing to draw.")
    return _path_figure(result, path, title, "Change from the period before", interactive, ax)


def time_label(results: Iterable[Tables]) -> str:
    is_pooled = any(result.pooling_note() for result in results)
    return "Event time, from a cohort's last adoption period" if is_pooled else "Event time"


def _base_period(result: Tables, event_times: Span | None) -> int | None:
    """Find the event time from which DiD measures every change, if it is within the range."""
    base = -1 - result.anticipation
    if event_times is None:
        return base
    first, last = as_span(event_times, "`event_times`")
    return base if first <= base <= last else None


def _with_base(path: pd.DataFrame, base: int) -> pd.DataFrame:
    """Add the base period's row. It is zero by construction, so its interval has no width."""
    zeros = path.columns.intersection(["att", "ci_low", "ci_high", "band_low", "band_high"])
    row = pd.DataFrame([{"event_time": base} | dict.fromkeys(zeros, 0.0)])
    return pd.concat([path[row.columns], row]).sort_values("event_time", ignore_index=True)


def _path_figure(
    result: Tables,
    path: pd.DataFrame,
    title: str,
    label: str,
    interactive: bool,
    ax: Axes | None,
    base: int | None = None,
) -> Figure:
    style = result.estimator.style
    is_users = ax is not None
    handles: list[Line2D | Patch] = []
    if base is not None:
        path = _with_base(path, base)
    with drawing.journal_style():
        figure, axes = drawing.one_panel(ax, 5, 3.2, interactive)
        if path.empty:
            title += ": nothing to estimate"
        elif "band_low" in path:
            drawing.prepare(axes, path)
            drawing.draw_simultaneous(axes, path, style)
            handles += drawing.interval_handles(result.level, style)
        else:
            drawing.prepare(axes, path)
            drawing.draw_band(axes, path, style)
            label += f", with {result.level * 100:g}% interval"
        if base is not None:
            handles += axes.plot(base, 0, label="Base period", **_BASE)
        if handles:
            drawing.add_legend(axes, handles, is_users)
        axes.set(xlabel=time_label([result]), ylabel=label)
        drawing.set_title(axes, result.with_share(title, "\n"), result.synthetic, is_users)
    return figure
