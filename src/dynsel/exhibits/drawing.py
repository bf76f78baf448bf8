"""The look of every figure. Series differ in marker and line, so colour is never needed."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dynsel.files import atomic
from dynsel.results import Result
from dynsel.synthetic import SYNTHETIC

Style = dict[str, Any]

PROPOSED: Style = {"color": "#14417b", "marker": "o", "linestyle": "-"}
DID: Style = {"color": "#c8651b", "marker": "s", "linestyle": "--", "markerfacecolor": "white"}
PLANTED: Style = {"color": "black", "linestyle": (0, (1, 1.2)), "linewidth": 1.3, "zorder": 4}

_JOURNAL: Any = {
    "font.family": "STIXGeneral",  # like Times, and shipped with Matplotlib
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 0.9,
    "lines.markersize": 2.8,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.usetex": False,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
}


def journal_style() -> AbstractContextManager[None]:
    return mpl.rc_context(_JOURNAL)


def prepare(axes: Axes, path: pd.DataFrame) -> None:
    axes.set_xlim(path["event_time"].min() - 0.7, path["event_time"].max() + 0.7)
    axes.axhline(0, color="0.45", linewidth=0.5, zorder=1)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def draw_band(axes: Axes, path: pd.DataFrame, style: Style) -> None:
    """Estimates as a line, inside their shaded intervals."""
    if len(path) == 1:  # a band one period wide would be invisible
        draw_bars(axes, path, style)
        return
    bounds = path["event_time"], path["ci_low"], path["ci_high"]
    axes.fill_between(*bounds, color=style["color"], alpha=0.2, linewidth=0)
    draw_line(axes, path, style)


def draw_bars(axes: Axes, path: pd.DataFrame, style: Style, shift: float = 0.0) -> None:
    """Estimates as points on their intervals, shifted sideways to make room for others."""
    times = path["event_time"] + shift
    axes.vlines(times, path["ci_low"], path["ci_high"], color=style["color"], linewidth=0.7)
    axes.plot(times, path["att"], **(style | {"linestyle": "none"}))


def draw_line(axes: Axes, path: pd.DataFrame, style: Style) -> None:
    axes.plot(path["event_time"], path["att"], **style)


def mark_synthetic(figure: Figure) -> None:
    figure.suptitle(f"{SYNTHETIC}: not the paper's results", fontweight="bold", fontsize=10)


def event_study_figure(result: Result) -> Figure:
    from matplotlib import pyplot  # so that the figure shows in a notebook, or with pyplot.show()

    with journal_style():
        figure, axes = pyplot.subplots(figsize=(5, 3.2))
        path = result.event_study()
        prepare(axes, path)
        draw_band(axes, path, PROPOSED)
        interval = f"ATT, with {result.level * 100:g}% interval"
        axes.set(title=result.method, xlabel="Event time", ylabel=interval)
        if result.synthetic:
            mark_synthetic(figure)
    return figure


def save_figure(figure: Figure, *paths: str) -> None:
    for path in paths:
        kind = Path(path).suffix.removeprefix(".")
        undated = {"CreationDate": None} if kind == "pdf" else {}
        with journal_style(), atomic(path) as partial:
            figure.savefig(partial, format=kind, dpi=300, metadata=undated)
