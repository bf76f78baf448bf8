"""How much the open choices matter: a table, a specification plot, and the single splits."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dynsel.estimators.paper.single_splits import ESTIMATE_ROWS, split_windows
from dynsel.panel.periods import Span, span_label
from dynsel.reporting.cells import STARS_NOTE, Block, Table, estimate_rows
from dynsel.reporting.horizons import has_window, stacked, window_estimates, windows_for
from dynsel.results.inference.accuracy import decimals_for
from dynsel.results.methods import method_of
from dynsel.results.plots import drawing
from dynsel.results.result import Result
from dynsel.runtime.synthetic import is_synthetic, joint_mark, marked

WIDTH = 6.5  # inches

_HISTOGRAM = "#9fb3cd"


def specification_estimates(
    results: Mapping[str, Result], horizons: Sequence[Span] | None
) -> pd.DataFrame:
    """Estimate each window under each specification. The first of the `results` is the baseline."""
    spans = windows_for(next(iter(results.values())), horizons)
    table = stacked([window_estimates(result, spans) for result in results.values()])
    table.insert(0, "specification", [name for name in results for _ in spans])
    return marked(table.reset_index(drop=True), joint_mark(r.synthetic for r in results.values()))


def sensitivity_table(
    estimates: pd.DataFrame, left_out: Sequence[str], label: str, notes: Iterable[str] = ()
) -> Table:
    """Tabulate the result of `specification_estimates`, with a column per window.

    `left_out` names the alternatives that could not run, and `label` the outcome.
    """
    titles = list(_by_window(estimates))
    digits = decimals_for(estimates["se"])
    groups = estimates.groupby("specification", sort=False)
    sentences = [
        f"Effects on {label}. Each row changes one thing in the baseline, which is the study's "
        "config. Without weights, the effect is that on another population. Standard errors are in "
        "parentheses.",
        STARS_NOTE,
        *notes,
    ]
    if left_out:
        sentences.append(f"Left out for lack of the natality file: {'; '.join(left_out)}.")
    return Table(
        data=estimates,
        label="sensitivity",
        caption="ATT by horizon, under other choices",
        alignment="l" + "c" * len(titles),
        header=[["Horizon", *titles]],
        blocks=[Block(estimate_rows(str(name), rows, "att", digits)) for name, rows in groups],
        note=" ".join(sentences),
    )


def specification_figure(estimates: pd.DataFrame, level: float) -> Figure:
    """Draw each specification's estimate and interval, with a panel per window."""
    names = estimates["specification"].unique()
    with drawing.journal_style():
        figure = Figure(figsize=(WIDTH, 1.3 + 0.22 * len(names)))
        for axes, rows in _panels(figure, estimates):
            axes.axvline(rows["att"].iloc[0], color="0.45", linewidth=0.5, zorder=1)
            for line, row in enumerate(rows.itertuples()):
                style = method_of(str(row.estimator)).style
                axes.hlines(line, row.ci_low, row.ci_high, color=style["color"])
                axes.plot(row.att, line, **style)
        figure.axes[0].set_yticks(range(len(names)), names)
        figure.axes[0].invert_yaxis()
        label = f"ATT, with {level * 100:g}% interval. The vertical line is at the baseline."
        figure.supxlabel(label, fontsize=9)
        if is_synthetic(estimates):
            drawing.mark_synthetic(figure, is_synthetic(estimates))
    return figure


def splits_figure(splits: pd.DataFrame, result: Result, horizons: Sequence[Span] | None) -> Figure:
    """Draw the estimates of single splits, around the study's own average of several."""
    spans = [span for span in windows_for(result, horizons) if has_window(result, span)]
    spans = spans or windows_for(result, None)  # if only DiD has those of `horizons`
    reported = result.windows(spans).itertuples()
    colour = result.estimator.style["color"]
    singles = split_windows(splits[splits["estimator"] == ESTIMATE_ROWS], spans)
    with drawing.journal_style():
        figure = Figure(figsize=(WIDTH, 2.7))
        for (axes, rows), ours in zip(_panels(figure, singles), reported, strict=True):
            axes.axvspan(ours.ci_low, ours.ci_high, color="0.93", zorder=0)
            axes.hist(rows["att"], bins=15, color=_HISTOGRAM)
            axes.axvline(ours.att, color=colour)
            axes.set_xlabel(f"ATT; SD between splits {rows['att'].std():.2g}")
        figure.axes[0].set_ylabel("Splits")
        count = len(result.effects.by_split)
        handles = [
            Patch(color=_HISTOGRAM, label=f"{singles['split'].nunique()} single splits"),
            Line2D([], [], color=colour, label=f"The mean of {count}, reported"),
            Patch(color="0.93", label=f"Its {result.level * 100:g}% interval"),
        ]
        figure.legend(handles=handles, loc="outside lower center", ncols=3)
        if result.synthetic:
            drawing.mark_synthetic(figure, result.synthetic)
    return figure


def _by_window(estimates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    groups = estimates.groupby(["first", "last"], sort=False)
    return {span_label(*span): rows for span, rows in groups}


def _panels(figure: Figure, estimates: pd.DataFrame) -> list[tuple[Axes, pd.DataFrame]]:
    """Add a panel for each window, and pair it with that window's estimates."""
    windows = _by_window(estimates)
    (panels,) = figure.subplots(1, len(windows), sharey=True, squeeze=False)
    for axes, title in zip(panels, windows, strict=True):
        noun = "Horizons" if "–" in title else "Horizon"
        axes.set_title(f"{noun} {title}")
    return list(zip(panels, windows.values(), strict=True))
