"""The figure of an effect's bounds, as its estimator's assumption is allowed to fail further."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dynsel.panel.periods import Span
from dynsel.results.bounds import DEFAULT_M, Magnitudes, bias_bound
from dynsel.results.effect_tables import range_name
from dynsel.results.plots import drawing

if TYPE_CHECKING:
    from dynsel.results.result import Result


def bounds_figure(
    result: Result,
    m: Magnitudes = None,
    event_times: Span | None = None,
    benchmark: Span | None = None,
    interactive: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Draw the bounds inside their intervals. The arguments are those of `Result.plot_bounds`."""
    bound = bias_bound(result, event_times, benchmark)
    breakdown = bound.breakdown()
    table = bound.table(_around(breakdown) if m is None else m)
    colour = result.estimator.style["color"]
    interval = {"color": colour, "linewidth": 0.8, "label": f"{result.level * 100:g}% interval"}
    bounds = {"color": colour, "linewidth": 5, "alpha": 0.45, "label": "Bounds"}
    effect = "Overall ATT" if event_times is None else f"ATT at {range_name(event_times)}"
    first, last = bound.error_times[[0, -1]]
    times = f"time {last}" if first == last else f"times {first} to {last}"
    largest_error = f"the largest error at event {times}".replace("-", "−")

    with drawing.journal_style():
        figure, axes = drawing.one_panel(ax, 5.5, 4, interactive)
        axes.axhline(0, color="0.45", linewidth=0.5, zorder=1)
        axes.vlines(table["m"], table["ci_low"], table["ci_high"], **interval)
        axes.vlines(table["m"], table["low"], table["high"], **bounds)
        point = result.estimator.style | {"linestyle": "none", "label": "Estimate"}
        handles = axes.plot(table["m"], np.full(len(table), bound.att), **point)
        handles += [Line2D([], [], solid_capstyle="butt", **style) for style in (bounds, interval)]
        if 0 < breakdown <= table["m"].max():
            label = f"Breakdown, m = {breakdown:.3g}"
            handles.append(axes.axvline(breakdown, color="black", linestyle=":", label=label))
        axes.set_xlabel(f"m: the bias's growth per period, as a multiple of\n{largest_error}")
        axes.set_ylabel(effect)
        if caveat := result.estimator.pre_treatment_caveat:
            drawing.add_note(axes, caveat)
        drawing.add_legend(axes, handles, is_users=ax is not None)
        title = result.with_share(f"{result.method}, if its assumption fails", "\n")
        drawing.set_title(axes, title, result.synthetic, is_users=ax is not None)
    return figure


def _around(breakdown: float) -> list[float]:
    """Choose round values of `m`, from 0 to about twice the breakdown value if there is one."""
    largest = 2 * breakdown if 0 < breakdown < np.inf else DEFAULT_M[-1]
    return list(MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(0, largest))
