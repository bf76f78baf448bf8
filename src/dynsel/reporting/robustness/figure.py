"""The figure of `leave_one_out`: a line for each refit, against the whole sample's effect."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dynsel.results.plots import drawing

if TYPE_CHECKING:
    from dynsel.reporting.robustness.report import LeaveOneOut

MOST_LINES = 25

_LINE_HEIGHT = 0.14  # inches
_WHOLE_GREY = "0.9"


def leave_one_out_figure(
    refits: LeaveOneOut, interactive: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the refits that move the effect most, in order of their effects, and any refusals."""
    result = refits.result
    whole = refits.whole
    is_refused = refits.effects["att"].isna()
    estimated = refits.effects[~is_refused].head(MOST_LINES).sort_values("att")
    shown = pd.concat([estimated, refits.effects[is_refused]], ignore_index=True)
    lines = np.arange(len(shown))
    style = result.estimator.style
    title = f"{result.method}, leaving one out"
    if len(shown) < len(refits.effects):
        title += f"\nThe {len(estimated)} largest changes in {len(refits.effects):,} refits"
    elif len(shown) < refits.candidates:
        title += f"\nThe {len(shown)} most influential of {refits.candidates:,}"
    interval = f"{result.level * 100:g}% interval"

    with drawing.journal_style():
        figure, axes = drawing.one_panel(ax, 5, 1.8 + _LINE_HEIGHT * len(shown), interactive)
        axes.use_sticky_edges = False
        if not np.isnan(whole["se"]):
            axes.axvspan(whole["ci_low"], whole["ci_high"], color=_WHOLE_GREY, linewidth=0)
        axes.axvline(0, color="0.45", linewidth=0.5)
        axes.hlines(lines, shown["ci_low"], shown["ci_high"], color=style["color"], linewidth=0.7)
        axes.plot(shown["att"], lines, **(style | {"linestyle": "none"}))
        for line in lines[len(estimated) :]:
            axes.text(whole["att"], line, " no estimate", va="center", fontsize=8, style="italic")
        axes.set_yticks(lines, map(drawing.shortened_id, shown["left_out"]), fontsize=8)
        axes.set_ylim(len(shown) - 0.3, -0.7)
        axes.set_ylabel(f"Without this {refits.column}")
        axes.set_xlabel(drawing.fitted_title(f"T{refits.effect_name[1:]}", 4.5))
        handles: list[Line2D | Patch] = [
            Line2D([], [], label=f"Refit, with {interval}", **(style | {"linestyle": "-"})),
            axes.axvline(whole["att"], color="black", linestyle=":", label="Whole sample"),
            Patch(color=_WHOLE_GREY, label=f"Its {interval}"),
        ]
        drawing.add_legend(axes, handles, is_users=ax is not None)
        title = result.with_share(title, "\n")
        drawing.set_title(axes, title, result.synthetic, is_users=ax is not None)
    return figure
