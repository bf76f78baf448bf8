"""The figures of `dynsel.describe` and `dynsel.selection`."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dynsel.results.plots import drawing
from dynsel.runtime.synthetic import is_synthetic

if TYPE_CHECKING:
    from dynsel.reporting.first_look.description import PanelDescription
    from dynsel.reporting.first_look.selection import Selection

_WIDTH = 6.5  # inches
# The states of a unit in a period, in the order of their codes in the map.
_STATES = {
    "Untreated": "#a9c6e3",
    "Treated": "#1f4e79",
    "Dropped, untreated": "#dcdcdc",
    "Dropped, treated": "#8c8c8c",
    "No outcome": "white",
}
_MOST_ROWS = 1000  # in the map, which has no more pixels than that
_MOST_NAMED_UNITS = 52
_MOST_NAMED_BARS = 16
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#aa4499", "#b08000")
_MARKERS = "os^Dv"


def description_figure(panel: "PanelDescription", interactive: bool = False) -> Figure:
    """Draw the map of treatment and gaps, above the cohorts' mean paths and their sizes."""
    with drawing.journal_style():
        figure = drawing.new_figure(_WIDTH, 7.6, interactive)
        grid = figure.add_gridspec(2, 1, height_ratios=[3, 2])
        above, below = map(figure.add_subfigure, [grid[0], grid[1]])
        _draw_map(above.subplots(), panel)
        states = [Patch(fc=fill, ec="0.3", lw=0.4, label=name) for name, fill in _STATES.items()]
        if panel.observed.all(axis=None):
            del states[4]
        if panel.dropped.empty:
            del states[2:4]
        above.legend(handles=states, loc="outside lower center", ncols=len(states))
        paths, sizes = below.subplots(1, 2, width_ratios=[2, 1])
        _draw_paths(paths, panel)
        _draw_sizes(sizes, panel)
        below.legend(loc="outside lower center", ncols=4)
        if mark := is_synthetic(panel.cohorts):
            drawing.mark_synthetic(figure, mark)
    return figure


def _draw_map(axes: Axes, panel: "PanelDescription") -> None:
    """Draw a row for each unit, in order of adoption, with the dropped units last."""
    observed = panel.observed.to_numpy()
    periods = panel.observed.columns.to_numpy()
    adoption = panel.adoption.to_numpy()
    is_dropped = panel.observed.index.isin(panel.dropped["unit"])
    order = np.lexsort([-observed.sum(axis=1), adoption, is_dropped])
    title = (
        f"Treatment and gaps: {len(order) - is_dropped.sum():,} of {len(order):,} units are kept"
    )
    label = "Units, in order of adoption"
    if len(order) > _MOST_ROWS:
        order = order[np.linspace(0, len(order) - 1, _MOST_ROWS).round().astype(int)]
        label += f" ({_MOST_ROWS:,} are drawn, evenly spaced)"
    states = (periods >= adoption[order, None]) + 2 * is_dropped[order, None]
    axes.imshow(
        np.where(observed[order], states, len(_STATES) - 1),
        cmap=ListedColormap(list(_STATES.values())),
        vmin=0,
        vmax=len(_STATES) - 1,
        aspect="auto",
        interpolation="nearest",
    )
    if is_dropped.any():
        axes.axhline(np.count_nonzero(~is_dropped[order]) - 0.5, color="black", linewidth=0.6)
    named = panel.observed.index[order] if len(order) <= _MOST_NAMED_UNITS else []
    _label_periods(axes, panel, ticks=8)
    axes.set_yticks(range(len(named)), list(map(drawing.shortened_id, named)))
    axes.tick_params("y", length=0, labelsize=5.5 if len(named) > 30 else 8)
    axes.set(title=title, ylabel=label, xlim=(-0.5, len(periods) - 0.5))


def _draw_paths(axes: Axes, panel: "PanelDescription") -> None:
    """Draw each cohort's mean outcome, with a marker at its start. The largest are named."""
    cohorts = panel.cohorts.set_index("cohort")
    starts = cohorts["periods_before"].dropna()
    largest = cohorts.loc[starts.index, "weight_share"].nlargest(len(_COLOURS)).index
    named = starts.index[starts.index.isin(largest)].tolist()
    for name, path in panel.paths.groupby("cohort", sort=False):
        means = path["mean"].to_numpy()
        if name not in starts:
            axes.plot(means, color="black", linestyle="--", linewidth=1.3, label=name, zorder=4)
            continue
        (line,) = axes.plot(means, marker="o", markevery=[starts[name]])
        if name in named:
            number = named.index(name)
            line.set(color=_COLOURS[number], marker=_MARKERS[number], markersize=4.5)
            line.set(label=name, zorder=3)
        else:
            line.set(color="0.75", linewidth=0.5, markersize=2)
    if len(starts) > len(named):
        axes.plot([], [], color="0.75", linewidth=0.5, label="Smaller cohorts")
    _label_periods(axes, panel, ticks=4)
    axes.set_title("Mean paths, with a marker at each cohort's start")
    if (panel.paths["units"] < panel.paths["cohort"].map(cohorts["units"])).any():
        axes.set_xlabel("A mean also moves as units enter or leave.")
    axes.set_ylabel(drawing.fitted_title(panel.outcome, 3), parse_math=False)


def _draw_sizes(axes: Axes, panel: "PanelDescription") -> None:
    """Draw a bar for each cohort. The never treated, who can dwarf those, are only counted."""
    adopts = panel.cohorts["periods_before"].notna()
    cohorts = panel.cohorts[adopts]
    axes.barh(range(len(cohorts)), cohorts["units"], color=_STATES["Treated"])
    step = -(-len(cohorts) // _MOST_NAMED_BARS)
    axes.set_yticks(range(0, len(cohorts), step), cohorts["cohort"][::step], fontsize=7.5)
    axes.set_ylim(len(cohorts) - 0.3, -0.7)
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    never = panel.cohorts.loc[~adopts, "units"].sum()
    axes.set(title="Cohort sizes", xlabel=f"Units (never treated: {never:,})")


def _label_periods(axes: Axes, panel: "PanelDescription", ticks: int) -> None:
    drawing.label_periods(axes, panel.calendar, panel.observed.columns.to_numpy())
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))


def selection_figure(found: "Selection", interactive: bool = False) -> Figure:
    """Draw each term's slope, beside how often the units in each fifth of it adopt."""
    with drawing.journal_style():
        figure = drawing.new_figure(_WIDTH, 3, interactive)
        left, right = figure.subplots(1, 2)
        for number, row in enumerate(found.slopes.to_dict("records")):
            (point,) = left.plot(row["slope"], number, markersize=4.5)
            left.plot([row["ci_low"], row["ci_high"]], [number, number], color=_COLOURS[number])
            if np.isnan(row["slope"]):
                left.text(0, number, " No estimate", verticalalignment="center")
            fifths = found.fifths[found.fifths["term"] == row["term"]]
            relative = fifths["adopters"] / fifths["expected"]
            (line,) = right.plot(fifths["fifth"], relative, label=row["term"].capitalize())
            for drawn in (point, line):
                drawn.set(color=_COLOURS[number], marker=_MARKERS[number])
        terms = found.slopes["term"].str.capitalize()
        left.axvline(0, color="0.45", linewidth=0.5, zorder=1)
        left.set_yticks(range(len(terms)), terms)
        left.set(
            title="Does adoption follow past outcomes?",
            xlabel=f"Log odds per standard deviation, with {100 * found.level:g}% interval",
            ylim=(len(terms) - 0.5, -0.5),
        )
        right.axhline(1, color="0.45", linewidth=0.5, zorder=1)
        right.set_xticks(range(1, 6), ["Lowest", "2", "3", "4", "Highest"])
        right.set_ylim(bottom=0)
        right.set(
            title="Adoption by fifth of each term, without controls",
            xlabel="Fifth of the units at risk",
            ylabel="Adopters, relative to chance",
        )
        figure.legend(loc="outside lower center", ncols=len(terms))
        if mark := is_synthetic(found.slopes):
            drawing.mark_synthetic(figure, mark)
    return figure
