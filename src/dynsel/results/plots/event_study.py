"""One result's path over event time: its event study, and DiD's estimates before treatment."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dynsel.errors import PanelError
from dynsel.panel.periods import Span
from dynsel.results.plots import drawing
from dynsel.results.tables import Tables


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
    return _path_figure(result, path, title, "ATT", interactive, ax)


def pre_treatment_figure(
    result: Tables,
    interactive: bool = False,
    ax: Axes | None = None,
    event_times: Span | None = None,
) -> Figure:
    path = result.pre_treatment(by_event_time=True, event_times=event_times)
    title = f"{result.method}, before treatment"
    if path.empty and interactive:
        raise PanelError("No cohort has two periods before treatment, so there is nothing to draw.")
    return _path_figure(result, path, title, "Change from the period before", interactive, ax)


def time_label(results: Iterable[Tables]) -> str:
    is_pooled = any(result.pooling_note() for result in results)
    return "Event time, from a cohort's last adoption period" if is_pooled else "Event time"


def _path_figure(
    result: Tables, path: pd.DataFrame, title: str, label: str, interactive: bool, ax: Axes | None
) -> Figure:
    style, is_users = result.estimator.style, ax is not None
    with drawing.journal_style():
        figure, axes = drawing.one_panel(ax, 5, 3.2, interactive)
        if path.empty:
            title += ": nothing to estimate"
        elif "band_low" in path:
            drawing.prepare(axes, path)
            drawing.draw_simultaneous(axes, path, style)
            drawing.add_legend(axes, drawing.interval_handles(result.level, style), is_users)
        else:
            drawing.prepare(axes, path)
            drawing.draw_band(axes, path, style)
            label += f", with {result.level * 100:g}% interval"
        axes.set(xlabel=time_label([result]), ylabel=label)
        drawing.set_title(axes, result.with_share(title, "\n"), result.synthetic, is_users)
    return figure
