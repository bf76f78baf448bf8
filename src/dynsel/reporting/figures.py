"""Draw several results' event studies together.

`plot` and `overlay_figure` put them in one panel. `dynamic_att_figure` makes a study's grid, with a
column for each cohort and a row for each estimator.
"""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dynsel.errors import PanelError, errors_about, listing
from dynsel.panel.periods import Span, as_span
from dynsel.reporting.comparison import Comparison, Results, named
from dynsel.results.effect_tables import within
from dynsel.results.methods import Style
from dynsel.results.plots import drawing
from dynsel.results.plots.effects import mark_errors, time_label
from dynsel.results.result import Result
from dynsel.runtime.synthetic import joint_mark
from dynsel.runtime.validation import require

# In inches.
WIDTH = 6.5
HEIGHT = 3.6  # of the overlay
ROW_HEIGHT = 2.1  # in the grid
LEGEND_HEIGHT = 0.32
NOTE_LINE = 0.16

NOTE_CHARACTERS = 128  # in a line
MOST_COLUMNS = 4  # more cohorts than this are drawn together, as one event study

# For results of one method. Five colours and six markers give 30 pairs before one repeats.
_COLOURS = ("#14417b", "#c8651b", "#1b7a5a", "#8c2f7e", "#555555")
_MARKERS = "os^DvP"


def plot(
    results: Results,
    *,
    outcome: str | None = None,
    balanced: int | bool | None = None,
    pre_treatment: bool = False,
    event_times: Span | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw several results' event studies in one panel, each in its own style.

    Parameters
    ----------
    results : Result, list of Result or dict of Result
        A dictionary's keys are the names in the legend. Otherwise a name is the method, the
        outcome, or both.
    outcome : str, optional
        The outcome's name in the title. The default is its column's name.
    balanced : int or bool, optional
        End at this event time, and draw only the cohorts that reach it. True means the last event
        time that all of a result's cohorts reach.
    pre_treatment : bool, default False
        Also draw the errors before treatment, of each result that has them: see
        `Result.pre_treatment`. Each is one period ahead, DiD's too, so that they can be compared.
    event_times : (int, int), optional
        Draw only this range (first, last) of event times.
    ax : matplotlib.axes.Axes, optional
        Axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, whose bars are pointwise confidence intervals at each result's `level`.

    See Also
    --------
    table : Set the same results side by side.
    Result.plot : Draw one result.

    Examples
    --------
    >>> import dynsel
    >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
    >>> figure = dynsel.plot([dynsel.sequential(*panel), dynsel.did(*panel)])
    >>> [text.get_text() for text in figure.legends[0].texts]
    ['Sequential estimator (ours)', 'DiD (not yet treated)']
    """
    return overlay_figure(
        results,
        outcome,
        balanced,
        interactive=True,
        ax=ax,
        event_times=event_times,
        pre_treatment=pre_treatment,
    )


def overlay_figure(
    results: Results,
    outcome: str | None = None,
    balanced: int | bool | None = None,
    interactive: bool = False,
    ax: Axes | None = None,
    event_times: Span | None = None,
    pre_treatment: bool = False,
) -> Figure:
    """Draw the figure of `plot`. Only an `interactive` one is made for pyplot to show."""
    by_name = named(results)
    every = list(by_name.values())
    if pre_treatment:
        has_all_cohorts = balanced is None or balanced is False
        require("pre_treatment", pre_treatment, has_all_cohorts, "False with `balanced`")
        paths = _paths_with_errors(by_name, event_times)
    else:
        paths = _effect_paths(by_name, balanced, event_times)
    labels = []
    for (name, result), path in zip(by_name.items(), paths, strict=True):
        label = result.with_share(name, "\n")
        if path.empty:
            label += ": no estimate"
        elif pre_treatment and not result.has("pre_treatment"):
            label += ": effects only"
        labels.append(label)
    styles = list(_styles(every))
    shifts = drawing.side_shifts(len(every))
    levels = " or ".join(dict.fromkeys(f"{result.level * 100:g}%" for result in every))
    mark = joint_mark(result.synthetic for result in every)
    on_users_axes = ax is not None
    with drawing.journal_style():
        figure, axes = drawing.one_panel(ax, WIDTH, HEIGHT, interactive)
        drawing.prepare(axes, pd.concat(paths))
        handles = []
        for path, label, style, shift in zip(paths, labels, styles, shifts, strict=True):
            drawing.draw_bars(axes, path, style, shift)
            handles.append(Line2D([], [], label=label, **style))
        axes.set(xlabel=time_label(every), ylabel=f"ATT, with {levels} interval")
        if pre_treatment:
            mark_errors(axes, every)
        drawing.add_legend(axes, handles, on_users_axes)
        drawing.set_title(axes, _title(by_name, outcome), mark, on_users_axes)
    return figure


def _effect_paths(
    results: dict[str, Result], balanced: int | bool | None, event_times: Span | None
) -> list[pd.DataFrame]:
    """Tabulate each result's event study, which is empty if it has nothing in the range."""
    blank = _without_estimates(results, event_times)
    paths = []
    for name, result in results.items():
        with errors_about(name):
            if name in blank:
                paths.append(result.event_study()[:0])
            else:
                paths.append(result.event_study(balanced=balanced, event_times=event_times))
    return paths


def _paths_with_errors(results: dict[str, Result], event_times: Span | None) -> list[pd.DataFrame]:
    """Tabulate each result's errors before treatment, if it has any, and then its event study."""
    none_has_them = not any(result.has("pre_treatment") for result in results.values())
    paths = []
    for name, result in results.items():
        with errors_about(name):
            path = result.event_study()
            if result.has("pre_treatment") or none_has_them:  # the refusal then says why
                errors = result.pre_treatment(by_event_time=True)
                path = pd.concat([errors, path]) if len(errors) else path
        paths.append(path)
    if event_times is None:
        return paths
    within(pd.concat(paths)["event_time"], event_times)  # raises if the range holds nothing
    span = as_span(event_times, "`event_times`")
    return [path[path["event_time"].between(*span)] for path in paths]


def _without_estimates(results: dict[str, Result], event_times: Span | None) -> list[str]:
    """Name the results that have nothing to draw in the range, provided that another has."""
    if event_times is None:
        return []
    span = as_span(event_times, "`event_times`")
    blank = [name for name, r in results.items() if not r.keys["event_time"].between(*span).any()]
    return blank if len(blank) < len(results) else []


def _styles(results: Sequence[Result]) -> Iterator[Style]:
    """Yield each method's own style, or spare ones for all if two would look alike."""
    own = [result.estimator.style for result in results]
    are_distinct = len({style["color"] for style in own}) == len(own)
    for number, style in enumerate(own):
        spare = {
            "color": _COLOURS[number % len(_COLOURS)],
            "marker": _MARKERS[number % len(_MARKERS)],
        }
        yield (style if are_distinct else spare) | {"linestyle": "none"}


def _title(results: dict[str, Result], outcome: str | None) -> str:
    """Write the title, with the outcome and the method if all the results share them.

    The method is left out if the legend has it already.
    """
    first = next(iter(results.values()))
    outcomes = {result.outcome for result in results.values()}
    title = f"Effects on {outcome or first.outcome}" if len(outcomes) == 1 else "Effects"
    shares_method = all(result.method == first.method for result in results.values())
    is_in_legend = any(first.method in name for name in results)
    return f"{title}: {first.method}" if shares_method and not is_in_legend else title


def dynamic_att_figure(comparison: Comparison, first_horizon: int, compared_horizon: int) -> Figure:
    """Draw the dynamic effects: a column per cohort, a row per estimator, and a row of them all.

    Horizons run from `first_horizon`. In the last row, they end at `compared_horizon`.
    """
    columns, left_out = _grid_columns(comparison.main, first_horizon, compared_horizon)
    note = textwrap.wrap(_grid_note(comparison, left_out, compared_horizon), NOTE_CHARACTERS)
    with drawing.journal_style():
        count = len(_row_results(comparison))
        rows = count + 1 if count > 1 else 1
        figure = Figure(figsize=(WIDTH, round(ROW_HEIGHT * rows, 1) + NOTE_LINE * len(note)))
        grid = figure.subplots(rows, len(columns), sharey=True, squeeze=False)
        for panels, (title, cohort) in zip(grid.T, columns.items(), strict=True):
            _draw_column(panels, comparison, cohort, first_horizon, compared_horizon)
            panels[0].set_title(title)
            panels[-1].set_xlabel("Horizon")
        _label_grid(figure, list(grid[:, 0]), comparison, note)
    return figure


def _row_results(comparison: Comparison) -> list[Result]:
    """List the results that get a row. Of the benchmarks, only the first does."""
    return [*comparison.contenders, *comparison.benchmarks[:1]]


def _grid_columns(
    result: Result, first_horizon: int, compared_horizon: int
) -> tuple[dict[str, int | None], list[str]]:
    """Map each column's title to its cohort (None for all), and name the cohorts left out."""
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
    """Draw one cohort from the horizon `first`. The last panel ends at the horizon `compared`."""
    results = _row_results(comparison)
    shifts = drawing.side_shifts(len(results))
    for result, axes, shift in zip(results, panels, shifts, strict=False):
        path = _path(result, cohort, first)
        style = result.estimator.style
        drawing.draw_band(axes, path, style)
        if path.empty:
            axes.text(0.5, 0.9, "No estimate", transform=axes.transAxes, ha="center", color="0.35")
        if len(results) > 1:
            drawing.draw_bars(panels[-1], _until(path, compared), style, shift)

    main = _path(comparison.main, cohort, first)
    planted = _path(comparison.planted, cohort, first) if comparison.planted else None
    last_horizons = [np.inf] * len(results) + [compared]
    for axes, last in zip(panels, last_horizons, strict=False):
        shown = _until(main, last)
        if shown.empty:  # the axis needs a range even where the cells are blank
            shown = pd.DataFrame({"event_time": [first, last]})
        drawing.prepare(axes, shown)
        if planted is not None:
            drawing.draw_line(axes, _until(planted, last), drawing.PLANTED)


def _path(result: Result, cohort: int | None, first: int) -> pd.DataFrame:
    """Tabulate a cohort's effects from the horizon `first`. With no cohort, the event study's."""
    if cohort is None:
        table = result.event_study()
    else:
        table = result.cells[result.keys["cohort"] == cohort]
    return table[table["event_time"] >= first]


def _until(path: pd.DataFrame, last: float) -> pd.DataFrame:
    return path[path["event_time"] <= last]


def _label_grid(
    figure: Figure, rows: Sequence[Axes], comparison: Comparison, note: list[str]
) -> None:
    """Label the rows, and add the legend, the note and any mark of synthetic data."""
    results = _row_results(comparison)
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


def _grid_note(comparison: Comparison, left_out: list[str], compared_horizon: int) -> str:
    """Write the note. `left_out` names the cohorts that have nothing to draw."""
    main = comparison.main
    note = (
        f"Note: {comparison.describe()} Bands and bars are pointwise "
        f"{main.level * 100:g}% confidence intervals."
    )
    if len(_row_results(comparison)) > 1:
        last = min(compared_horizon, main.keys["event_time"].max())
        note += f" The last row compares them up to horizon {last}."
    if left_out:
        note += f" Not drawn, for lack of estimates: {listing(left_out)}."
    return note
