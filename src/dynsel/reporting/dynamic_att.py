"""The figure of dynamic effects: cohorts across; the estimators and their comparison down."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dynsel.errors import PanelError, listing
from dynsel.reporting.comparison import Comparison
from dynsel.results.plots import drawing
from dynsel.results.result import Result

MOST_COLUMNS = 4  # more cohorts than this are drawn together, as one event study
WIDTH, ROW_HEIGHT, LEGEND_HEIGHT, NOTE_LINE = 6.5, 2.1, 0.32, 0.16  # inches
NOTE_CHARACTERS = 128


def dynamic_att_figure(comparison: Comparison, first_horizon: int, compared_horizon: int) -> Figure:
    """Horizons run from `first_horizon`, and in the last row only to `compared_horizon`."""
    columns, left_out = _columns(comparison.main, first_horizon, compared_horizon)
    note = textwrap.wrap(_note(comparison, left_out, compared_horizon), NOTE_CHARACTERS)
    with drawing.journal_style():
        count = len(_drawn(comparison))
        rows = count + 1 if count > 1 else 1
        figure = Figure(figsize=(WIDTH, round(ROW_HEIGHT * rows, 1) + NOTE_LINE * len(note)))
        grid = figure.subplots(rows, len(columns), sharey=True, squeeze=False)
        for panels, (title, cohort) in zip(grid.T, columns.items(), strict=True):
            _draw_column(panels, comparison, cohort, first_horizon, compared_horizon)
            panels[0].set_title(title)
            panels[-1].set_xlabel("Horizon")
        _label(figure, list(grid[:, 0]), comparison, note)
    return figure


def _drawn(comparison: Comparison) -> list[Result]:
    """The results that get a row. Of the benchmarks, only the first does."""
    return [*comparison.contenders, *comparison.benchmarks[:1]]


def _columns(
    result: Result, first_horizon: int, compared_horizon: int
) -> tuple[dict[str, int | None], list[str]]:
    """Each column's title and cohort (None for all), and the cohorts with nothing to draw."""
    drawn = set(result.keys.loc[result.keys["event_time"] >= first_horizon, "cohort"])
    if not drawn or compared_horizon < first_horizon:
        raise PanelError(
            f"`first_horizon` is {first_horizon}, which leaves nothing to draw. Set it to at most "
            f"{min(result.keys['event_time'].max(), compared_horizon)}."
        )
    names = result.cohort_names()
    left_out = [name for cohort, name in names.items() if cohort not in drawn]
    if len(drawn) > MOST_COLUMNS:
        return {f"{len(drawn)} cohorts, weighted by size": None}, left_out
    return {f"First treated {names[cohort]}": cohort for cohort in sorted(drawn)}, left_out


def _draw_column(
    panels: Sequence[Axes], comparison: Comparison, cohort: int | None, first: int, compared: int
) -> None:
    main, results = _path(comparison.main, cohort, first), _drawn(comparison)
    planted = _path(comparison.planted, cohort, first) if comparison.planted else None
    for result, axes, shift in zip(
        results, panels, drawing.side_shifts(len(results)), strict=False
    ):
        path, style = _path(result, cohort, first), result.estimator.style
        drawing.draw_band(axes, path, style)
        if path.empty:
            axes.text(0.5, 0.9, "No estimate", transform=axes.transAxes, ha="center", color="0.35")
        if len(results) > 1:
            drawing.draw_bars(panels[-1], _until(path, compared), style, shift)
    for axes, last in zip(panels, [np.inf] * len(results) + [compared], strict=False):
        shown = _until(main, last)  # which blank cells can leave empty
        drawing.prepare(axes, shown if len(shown) else pd.DataFrame({"event_time": [first, last]}))
        if planted is not None:
            drawing.draw_line(axes, _until(planted, last), drawing.PLANTED)


def _path(result: Result, cohort: int | None, first: int) -> pd.DataFrame:
    table = (
        result.event_study() if cohort is None else result.cells[result.keys["cohort"] == cohort]
    )
    return table[table["event_time"] >= first]


def _until(path: pd.DataFrame, last: float) -> pd.DataFrame:
    return path[path["event_time"] <= last]


def _label(figure: Figure, rows: Sequence[Axes], comparison: Comparison, note: list[str]) -> None:
    results = _drawn(comparison)
    names = [*(result.estimator.short_label for result in results), "compared"]
    for axes, name in zip(rows, names, strict=False):
        axes.set_ylabel(f"ATT, {name}")
    styles = {result.method: result.estimator.style for result in results}
    if comparison.planted:
        styles[comparison.planted.method] = drawing.PLANTED
    handles = [Line2D([], [], label=label, **style) for label, style in styles.items()]
    columns = drawing.legend_columns(list(styles))
    # The legend and the note share a strip at the bottom, which the panels keep clear of.
    height = figure.get_figheight()
    note_top = NOTE_LINE * len(note) / height
    strip = note_top + (LEGEND_HEIGHT + NOTE_LINE * ((len(styles) - 1) // columns)) / height
    figure.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))
    figure.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, note_top), ncols=columns
    )
    figure.text(0.01, 0.006, "\n".join(note), va="bottom", fontsize=8, linespacing=1.2)
    if comparison.main.synthetic:
        drawing.mark_synthetic(figure, comparison.main.synthetic)


def _note(comparison: Comparison, left_out: list[str], compared_horizon: int) -> str:
    is_compared = len(_drawn(comparison)) > 1
    last = min(compared_horizon, comparison.main.keys["event_time"].max())
    return (
        f"Note: {comparison.describe()} Bands and bars are pointwise "
        f"{comparison.main.level * 100:g}% confidence intervals."
        + (f" The last row compares them up to horizon {last}." if is_compared else "")
        + (f" Not drawn, for lack of estimates: {listing(left_out)}." if left_out else "")
    )
