"""One figure of the counterfactual: the cohorts' paths, averaged by event time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dynsel.panel.periods import Span
from dynsel.results.effect_tables import within
from dynsel.results.plots import drawing
from dynsel.results.plots.effects import OBSERVED, PATHS, WIDTH, time_label, untreated_style

if TYPE_CHECKING:
    from dynsel.results.result import Result

_HEIGHT = 4.0  # inches
_FITTED_NOTE = (
    "Before adoption the donors' weights were fitted to the adopters' history, so a close match "
    "there is no test."
)


def mean_counterfactual_figure(
    result: Result,
    outcome: str | None = None,
    relative: bool = False,
    interactive: bool = False,
    ax: Axes | None = None,
    event_times: Span | None = None,
) -> Figure:
    """Draw the adopters' mean outcome and its untreated path, by event time.

    The jumps from cohorts that enter or leave are taken out. With `relative`, so is the trend that
    all units share.
    """
    paths = result.counterfactual(by_event_time=True)
    if event_times is not None:
        paths = paths.loc[within(paths["event_time"], event_times)].copy()
    levels = paths.columns.intersection([*PATHS, "fitted"])
    paths[levels] = paths[levels].sub(paths["donors" if relative else "shift"], axis=0)
    less = ", minus that of the units untreated longest" if relative else ""
    title = f"Mean {outcome or result.outcome}{less}\n{result.with_share(result.method)}"
    is_users = ax is not None
    with drawing.journal_style():
        figure, axes = drawing.one_panel(ax, WIDTH, _HEIGHT, interactive)
        handles = _draw_paths(axes, result, paths)
        drawing.count_event_times(axes, paths)
        axes.set_xlabel(time_label([result]))
        if note := _note(paths, relative):
            drawing.add_note(axes, note)
        drawing.add_legend(axes, handles, is_users)
        drawing.set_title(axes, title, result.synthetic, is_users)
    return figure


def _draw_paths(axes: Axes, result: Result, paths: pd.DataFrame) -> list[Line2D | Patch]:
    """Draw the paths, with a line where the effects start, and return the legend's entries."""
    style = untreated_style(result)
    times = paths["event_time"]
    adopters = "Adopters, chained over gaps" if "share_seen" in paths else "Adopters"
    handles: list[Line2D | Patch] = [*axes.plot(times, paths["observed"], **OBSERVED)]
    handles[0].set_label(adopters)
    if "fitted" in paths:
        dotted = {"color": style["color"], "linestyle": (0, (1, 1.2)), "linewidth": 1.4}
        handles += axes.plot(times, paths["fitted"], label="Weighted donors, fitted", **dotted)
    drawing.draw_band(axes, paths.assign(att=paths["untreated"]).dropna(subset="att"), style)
    untreated = f"Untreated, with {result.level * 100:g}% interval"
    handles.append(Line2D([], [], label=untreated, **style))
    drawing.draw_start(axes, result.anticipation)
    return handles


def _note(paths: pd.DataFrame, relative: bool) -> str:
    """Say how many cohorts the paths rest on, and which part is fitted."""
    sentences = []
    fewest = paths["cohorts"].min()
    most = paths["cohorts"].max()
    if most > 1:
        count = f"{most}" if fewest == most else f"between {fewest} and {most}"
        sentences.append(f"Each point averages {count} cohorts, by their size.")
    if fewest < most and not relative:
        sentences.append("The paths are chained, so that no cohort's entry or exit makes a jump.")
    if "fitted" in paths:
        sentences.append(_FITTED_NOTE)
    return " ".join(sentences)
