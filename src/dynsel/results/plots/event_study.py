"""One result's path over event time: its event study, and DiD's estimates before treatment."""

import pandas as pd
from matplotlib.figure import Figure

from dynsel.errors import PanelError
from dynsel.results.plots import drawing
from dynsel.results.tables import Tables


def event_study_figure(
    result: Tables, bands: bool, interactive: bool = False, balanced: int | bool | None = None
) -> Figure:
    is_whole = balanced is None or balanced is False
    title = result.method + ("" if is_whole else ", the same cohorts throughout")
    return _path_figure(result, result.event_study(bands, balanced), title, "ATT", interactive)


def pre_treatment_figure(result: Tables, interactive: bool = False) -> Figure:
    path, title = result.pre_treatment(by_event_time=True), f"{result.method}, before treatment"
    if path.empty and interactive:
        raise PanelError("No cohort has two periods before treatment, so there is nothing to draw.")
    return _path_figure(result, path, title, "Change from the period before", interactive)


def _path_figure(
    result: Tables, path: pd.DataFrame, title: str, label: str, interactive: bool
) -> Figure:
    style = result.estimator.style
    with drawing.journal_style():
        figure = drawing.new_figure(5, 3.2, interactive)
        axes = figure.subplots()
        if path.empty:
            title += ": nothing to estimate"
        elif "band_low" in path:
            drawing.prepare(axes, path)
            drawing.draw_simultaneous(axes, path, style)
            drawing.add_interval_legend(figure, result.level, style)
        else:
            drawing.prepare(axes, path)
            drawing.draw_band(axes, path, style)
            label += f", with {result.level * 100:g}% interval"
        axes.set(title=title, xlabel="Event time", ylabel=label)
        if result.synthetic:
            drawing.mark_synthetic(figure)
    return figure
