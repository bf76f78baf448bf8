"""The paper's first figure: the estimator's sampling distribution against two kinds of DiD."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dynsel.results.methods import DID_STYLE, PAPER
from dynsel.results.plots.drawing import PLANTED, journal_style

_BENCHMARKS = {
    "DiD": "(A) Difference-in-differences",
    "Doubly robust DiD": "(B) Sant'Anna–Zhao, given the lagged outcome",
}
_CAPTION = (
    "Sampling distributions over {count:,} replications, with N = {units:,} and {history} "
    "periods before treatment. The outcome is Y(i, t) = α(i) + γ(t) + 0.5 D(i, t) + ε(i, t), where "
    "α, γ and ε are independent and uniform on [−0.5, 0.5]. These parameters are ours: the paper "
    "does not give its own. As in the paper, adoption is a logit in α plus the last outcome before "
    "treatment. The proposed estimator has one split and its default tuning."
)


def sampling_figure(estimates: pd.DataFrame) -> Figure:
    """Draw Figure 1 from the estimates of the experiment "motivation"."""
    draws = {str(name): rows["att"] for name, rows in estimates.groupby("estimator")}
    first = estimates.iloc[0]
    count = len(draws["Proposed"])
    bins = np.histogram_bin_edges(estimates["att"], bins=int(np.clip(1.5 * count**0.5, 8, 60)))
    with journal_style():
        figure = Figure(figsize=(6.5, 3.5))
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, (name, title) in zip(panels, _BENCHMARKS.items(), strict=True):
            _draw(axes, draws["Proposed"], draws[name], bins)
            axes.axvline(first["truth"], label="True effect", **PLANTED)
            axes.set(title=title, xlabel="Estimate")
        panels[0].set_ylabel("Density")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
        caption = _CAPTION.format(count=count, units=first["units"], history=first["history"])
        figure.supxlabel(textwrap.fill(caption, 135), x=0.01, ha="left", fontsize=8)
    return figure


def _draw(axes: Axes, proposed: pd.Series, benchmark: pd.Series, bins: np.ndarray) -> None:
    """Draw the proposed estimator's histogram filled, and the benchmark's hatched."""
    filled, _ = np.histogram(proposed, bins, density=True)
    hatched, _ = np.histogram(benchmark, bins, density=True)
    label = "The DiD estimator in the title"
    axes.stairs(filled, bins, fill=True, color=PAPER.style["color"], alpha=0.45, label="Proposed")
    axes.stairs(hatched, bins, color=DID_STYLE["color"], hatch="////", linewidth=0.9, label=label)
