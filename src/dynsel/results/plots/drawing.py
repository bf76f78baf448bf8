"""The look of every figure. Series differ in marker and line, so colour is never needed."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from math import ceil
from pathlib import Path
from textwrap import fill, wrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib import style as styles
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import TextToPath
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dynsel.errors import PanelError
from dynsel.panel.periods import Calendar
from dynsel.results.methods import Style
from dynsel.runtime.atomic import atomic
from dynsel.runtime.synthetic import SYNTHETIC, Mark, mark_words
from dynsel.runtime.validation import require

PLANTED: Style = {"color": "black", "linestyle": (0, (1, 1.2)), "linewidth": 1.3, "zorder": 4}

_BAND_COLOUR = "#d0d9e5"
_DPI = 300
_PAGE_WIDTH = 6.5  # inches
_LEGEND_LINE = 0.18  # inches
_AXIS_LABELS = 0.9  # inches that a panel's labels may take from the width of its title
_HANDLE = 2.8  # the width of a legend's symbol, as a multiple of the font's size
_COLUMN_GAP = 2.0  # between a legend's columns, likewise
_LONGEST_LABEL = 70  # characters in a line of a legend
_NOTE_LETTERS = 19  # to the inch
_LONGEST_ID = 16  # characters
_FORMATS: dict[str, Any] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 4}},
}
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
    """Apply our style over Matplotlib's defaults, so that no style of a user's shows through."""
    return styles.context(["default", _JOURNAL])


class JournalFigure(Figure):
    """A figure that keeps the fonts that a journal takes, however a user saves it."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)


def new_figure(width: float, height: float, interactive: bool) -> Figure:
    """Make a figure of this size in inches. An `interactive` one shows in a notebook, or pyplot."""
    if not interactive:
        return Figure(figsize=(width, height))
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), FigureClass=JournalFigure)


def one_panel(
    ax: Axes | None, width: float, height: float, interactive: bool
) -> tuple[Figure, Axes]:
    """Return a user's own axes with their figure, or else make new ones."""
    if ax is None:
        figure = new_figure(width, height, interactive)
        return figure, figure.subplots()
    require("ax", ax, isinstance(ax, Axes), "one of Matplotlib's Axes")
    return ax.figure.figure, ax


def set_title(axes: Axes, title: str, synthetic: Mark, is_users: bool) -> None:
    """Set the title, with the mark of any synthetic data.

    If the axes are a user's own (`is_users`), the mark stays within them. Otherwise it heads the
    figure.
    """
    if is_users:
        mark = f"{mark_words(synthetic)}\n" if synthetic else ""
        axes.set_title(mark + title, parse_math=False)
        return
    figure = axes.figure.figure
    axes.set_title(fitted_title(title, figure.get_figwidth()), parse_math=False)
    if synthetic:
        mark_synthetic(figure, synthetic)


def fitted_title(title: str, inches: float) -> str:
    """Break a title into lines that fit a figure of this width.

    Matplotlib's own `wrap` reads two dollar signs as mathematics, whatever `parse_math` says.
    """
    room = 72 * (inches - _AXIS_LABELS)  # in points
    size = _JOURNAL["axes.titlesize"]
    lines = []
    for line in title.split("\n"):
        parts = [line]
        letters = len(line)
        while (widest := max(_text_width(part, size) for part in parts)) > room:
            letters = min(letters - 1, ceil(letters * room / widest))
            parts = wrap(line, letters) or [""]
        lines += parts
    return "\n".join(lines)


def _text_width(line: str, size: float) -> float:
    """Measure a line of plain text, in points."""
    font = FontProperties(family=[_JOURNAL["font.family"]], size=size)
    return TextToPath().get_text_width_height_descent(line, font, ismath=False)[0]


def require_one_cohort(cohorts: Sequence[int]) -> None:
    """Raise unless there is one cohort, which is all that a user's own axes can hold."""
    if len(cohorts) != 1:
        raise PanelError(f"This has a panel for each of {len(cohorts)} cohorts. Name one `cohort`.")


def add_panel(body: SubFigure, rows: int, count: int, number: int) -> Axes:
    """Add the panel of this `number`, from 1, to a grid of `count` small ones."""
    axes = body.add_subplot(rows, ceil(count / rows), number)
    # These have no axis labels. Fixing their place spares Matplotlib from measuring the ticks.
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_label_coords(0.5, 0.5)
    return axes


def shortened_id(unit: object) -> str:
    """Shorten a unit's id for a label. Leave it off if the font would draw it as boxes."""
    text = " ".join(str(unit).split())
    font = get_font(findfont(_JOURNAL["font.family"]))
    if not all(font.get_char_index(ord(letter)) for letter in text):
        return ""
    return text if len(text) <= _LONGEST_ID else f"{text[: _LONGEST_ID - 1]}…"


def prepare(axes: Axes, path: pd.DataFrame) -> None:
    """Set up axes for a path over event time, with whole numbers as ticks and a line at zero."""
    axes.axhline(0, color="0.45", linewidth=0.5, zorder=1)
    count_event_times(axes, path)


def count_event_times(axes: Axes, path: pd.DataFrame) -> None:
    """Let the x-axis span a path's event times, with whole numbers as ticks."""
    axes.set_xlim(path["event_time"].min() - 0.7, path["event_time"].max() + 0.7)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def draw_start(axes: Axes, anticipation: int) -> None:
    """Draw a dotted line just before the first event time that has an effect."""
    axes.axvline(-anticipation - 0.5, color="0.45", linewidth=0.5, linestyle=":")


def label_periods(axes: Axes, calendar: Calendar, periods: np.ndarray) -> None:
    """Name the ticks of an axis whose positions count these periods."""

    def name(position: float, _: int) -> str:
        inside = 0 <= position < len(periods)
        return calendar.name(periods[int(position)]) if inside else ""

    axes.set_xlim(-0.7, len(periods) - 0.3)
    axes.xaxis.set_major_locator(MaxNLocator(2 if calendar.frequency else 4, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(name))
    axes.tick_params(labelsize=8)


def draw_band(axes: Axes, path: pd.DataFrame, style: Style) -> None:
    """Draw estimates as a line inside their shaded intervals, with a break where one is missing."""
    times = path["event_time"]
    alone = ~(times - 1).isin(times) & ~(times + 1).isin(times)
    if alone.all():  # a band one period wide would be invisible
        draw_bars(axes, path, style)
        return
    colour = style["color"]
    if alone.any():
        low, high = path.loc[alone, ["ci_low", "ci_high"]].to_numpy().T
        axes.vlines(times[alone], low, high, color=colour, linewidth=0.7)
    every = pd.RangeIndex(int(times.min()), int(times.max()) + 1, name="event_time")
    path = path.set_index("event_time").reindex(every).reset_index()
    axes.fill_between(every, path["ci_low"], path["ci_high"], color=colour, alpha=0.2, linewidth=0)
    draw_line(axes, path, style)


def draw_bars(axes: Axes, path: pd.DataFrame, style: Style, shift: float = 0.0) -> None:
    """Draw estimates as points on their intervals, with any `shift` to make room for others."""
    times = path["event_time"] + shift
    axes.vlines(times, path["ci_low"], path["ci_high"], color=style["color"], linewidth=0.7)
    axes.plot(times, path["att"], **(style | {"linestyle": "none"}))


def draw_simultaneous(axes: Axes, path: pd.DataFrame, style: Style) -> None:
    """Draw points on their own intervals, inside the band that covers them all at once."""
    times = path["event_time"]
    low = path["band_low"]
    height = path["band_high"] - low
    axes.use_sticky_edges = False
    axes.bar(times, height, 1.0, low, color=_BAND_COLOUR, linewidth=0, zorder=0, antialiased=False)
    draw_bars(axes, path, style)


def interval_handles(level: float, style: Style) -> list[Line2D | Patch]:
    """Make the legend's entries for `draw_simultaneous`."""
    return [
        Line2D([], [], label=f"Pointwise {level * 100:g}% interval", **style),
        Patch(color=_BAND_COLOUR, label=f"Simultaneous {level * 100:g}% band"),
    ]


def add_legend(axes: Axes, handles: Sequence[Line2D | Patch], is_users: bool) -> None:
    """Put a legend within a user's own axes, or below a figure of ours, which grows to hold it."""
    labels = [_wrapped(str(handle.get_label())) for handle in handles]
    if is_users:
        axes.legend(handles, labels)
        return
    figure = axes.figure.figure
    columns = legend_columns(labels, figure.get_figwidth())
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)
    lines = np.array_split([1 + label.count("\n") for label in labels], columns)
    further = max(0, max(column.sum() for column in lines) - 2)
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE * further)


def add_note(axes: Axes, note: str) -> None:
    """Write a note below the label of the x-axis, broken to the width of the axes."""
    inches = axes.get_position().width * axes.figure.figure.get_figwidth()
    axes.annotate(
        fill(note, max(20, int(_NOTE_LETTERS * inches))),
        xy=(0.5, 0),
        xycoords=axes.xaxis.label,
        xytext=(0, -4),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=8,
    )


def _wrapped(label: str) -> str:
    return "\n".join(fill(line, _LONGEST_LABEL) for line in label.split("\n"))


def legend_columns(labels: Sequence[str], inches: float = _PAGE_WIDTH) -> int:
    """Choose the number of columns that fits the labels across this width in the fewest rows."""
    size = _JOURNAL["font.size"]
    widths = [max(_text_width(line, size) for line in text.split("\n")) for text in labels]
    for rows in range(1, len(labels)):
        columns = np.array_split(widths, ceil(len(labels) / rows))  # as Matplotlib fills them
        needed = sum(column.max() + (_HANDLE + _COLUMN_GAP) * size for column in columns)
        if needed <= 0.97 * 72 * inches:  # on a screen, text is a little wider
            return len(columns)
    return 1


def side_shifts(count: int) -> np.ndarray:
    """Return how far to move each of `count` series sideways, in periods, to part their bars."""
    reach = 0.54 * (count - 1) / (count + 1)
    return np.linspace(-reach, reach, count)


def draw_line(axes: Axes, path: pd.DataFrame, style: Style) -> None:
    """Draw estimates as a line, without their intervals."""
    axes.plot(path["event_time"], path["att"], **style)


def mark_synthetic(figure: Figure, mark: Mark) -> None:
    """Head a figure with the words that say that its data are made up."""
    data = mark_words(mark)
    caution = ": not the paper's results" if data == SYNTHETIC else ""
    figure.suptitle(data + caution, fontweight="bold", fontsize=10)


def save_figure(figure: Figure, *paths: str | Path) -> None:
    """Write a figure to each path, in the format of its ending.

    The figure is laid out once for all formats, because that takes longer than drawing it.
    """
    with journal_style(), rc_context({"figure.constrained_layout.use": False}):
        if layout := figure.get_layout_engine():
            figure.set_dpi(_DPI)
            FigureCanvasAgg(figure)
            layout.execute(figure)
            figure.set_layout_engine(None)
        for path in paths:
            kind = Path(path).suffix.removeprefix(".")
            with atomic(path) as partial:
                figure.savefig(partial, format=kind, dpi=_DPI, **_FORMATS.get(kind, {}))
