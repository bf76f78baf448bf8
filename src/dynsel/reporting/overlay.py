"""`dynsel.plot`: several results' event studies in one panel."""

from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dynsel.errors import about
from dynsel.panel.periods import Span, as_span
from dynsel.reporting.naming import Results, named
from dynsel.results.methods import Style
from dynsel.results.plots import drawing
from dynsel.results.plots.event_study import time_label
from dynsel.results.result import Result
from dynsel.runtime.synthetic import joint_mark

WIDTH, HEIGHT = 6.5, 3.6  # inches

# For results of one method. The counts have no common factor, so no pair comes again before 30.
_COLOURS, _MARKERS = ("#14417b", "#c8651b", "#1b7a5a", "#8c2f7e", "#555555"), "os^DvP"


def plot(
    results: Results,
    *,
    outcome: str | None = None,
    balanced: int | bool | None = None,
    event_times: Span | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The event studies of several results over one another, each in its own style.

    Args:
        results: A list, or a dictionary whose keys are the names for the legend.
        outcome: The outcome's name in the title. Default: its column's.
        balanced, event_times: As in `Result.event_study`.
        ax: Matplotlib axes to draw on, in place of a new figure.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> figure = dynsel.plot([dynsel.sequential(*panel), dynsel.did(*panel)])
        >>> [text.get_text() for text in figure.legends[0].texts]
        ['Sequential estimator (ours)', 'DiD (not yet treated)']
    """
    return overlay_figure(
        results, outcome, balanced, interactive=True, ax=ax, event_times=event_times
    )


def overlay_figure(
    results: Results,
    outcome: str | None = None,
    balanced: int | bool | None = None,
    interactive: bool = False,
    ax: Axes | None = None,
    event_times: Span | None = None,
) -> Figure:
    by_name = named(results)
    each, is_users = list(by_name.values()), ax is not None
    paths, styles = [], list(_styles(each))
    labels = []
    blank = _without_estimates(by_name, event_times)
    for name, result in by_name.items():
        with about(name):
            if name in blank:
                paths.append(result.event_study()[:0])
            else:
                paths.append(result.event_study(balanced=balanced, event_times=event_times))
        labels.append(result.with_share(name, "\n") + ": no estimate" * (name in blank))
    levels = " or ".join(dict.fromkeys(f"{result.level * 100:g}%" for result in each))
    with drawing.journal_style():
        figure, axes = drawing.one_panel(ax, WIDTH, HEIGHT, interactive)
        drawing.prepare(axes, pd.concat(paths))
        for path, style, shift in zip(paths, styles, drawing.side_shifts(len(each)), strict=True):
            drawing.draw_bars(axes, path, style, shift)
        axes.set(xlabel=time_label(each), ylabel=f"ATT, with {levels} interval")
        handles = [Line2D([], [], label=n, **s) for n, s in zip(labels, styles, strict=True)]
        drawing.add_legend(axes, handles, is_users)
        drawing.set_title(
            axes, _title(by_name, outcome), joint_mark(r.synthetic for r in each), is_users
        )
    return figure


def _without_estimates(results: dict[str, Result], event_times: Span | None) -> list[str]:
    """Name the results that have nothing to draw in the range, provided that another has."""
    if event_times is None:
        return []
    span = as_span(event_times, "`event_times`")
    blank = [name for name, r in results.items() if not r.keys["event_time"].between(*span).any()]
    return blank if len(blank) < len(results) else []


def _styles(results: Sequence[Result]) -> Iterator[Style]:
    """Each method's own, unless two would then look alike."""
    own = [result.estimator.style for result in results]
    are_distinct = len({style["color"] for style in own}) == len(own)
    for number, style in enumerate(own):
        spare = {"color": _COLOURS[number % 5], "marker": _MARKERS[number % 6]}
        yield (style if are_distinct else spare) | {"linestyle": "none"}


def _title(results: dict[str, Result], outcome: str | None) -> str:
    """It says what the results share, and the legend does not."""
    (first, *_), outcomes = results.values(), {result.outcome for result in results.values()}
    title = f"Effects on {outcome or first.outcome}" if len(outcomes) == 1 else "Effects"
    is_shared = all(r.method == first.method and r.method not in n for n, r in results.items())
    return f"{title}: {first.method}" if is_shared else title
