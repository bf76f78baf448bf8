"""`dynsel.table`: several results' effects in one table, with a column for each."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from math import inf
from textwrap import wrap
from typing import Literal, get_args

import pandas as pd

from dynsel.errors import PanelError, in_words, suggestion
from dynsel.panel.periods import Span, span_label
from dynsel.reporting.cells import Block, Row, Table, errors_note, estimate_rows
from dynsel.reporting.comparison import (
    Results,
    adjustment_notes,
    by_short_name,
    in_range,
    named,
    where_each,
)
from dynsel.reporting.horizons import has_window, require_windows, windows_for
from dynsel.reporting.writing import Rendered
from dynsel.results.contrast import lacking_cell_notes
from dynsel.results.effect_tables import FURTHER, range_note
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.results.specification import setting_of
from dynsel.runtime.synthetic import joint_mark, marked
from dynsel.runtime.validation import require_choice, require_count

RowKind = Literal["overall", "window", "cohort", "event_time"]
Digits = int | Mapping[str, int] | None

_NUMBERS = ["att", "se", "ci_low", "ci_high", *FURTHER]
_HEADER_WIDTH = 60  # characters in a line, for all the headings together
_NARROWEST_HEADING = 10  # characters
_MOST_SPARE_DECIMALS = 2  # that a column gets in order to match another of the same outcome


def table(
    results: Results,
    by: RowKind | None = None,
    *,
    windows: Sequence[Span] | None = None,
    event_times: Span | None = None,
    digits: Digits = None,
    stars: bool = True,
    outcome: str | None = None,
    caption: str = "Average effects on the treated",
    label: str = "effects",
) -> Rendered:
    """Set results side by side, with their standard errors and stars.

    Parameters
    ----------
    results : Result, list of Result or dict of Result
        The table's columns. A dictionary's keys are their headings. Otherwise a heading is the
        method, the outcome, or both.
    by : {"overall", "window", "cohort", "event_time"}, optional
        The rows under the overall effect: none, or one for each window, cohort or event time. The
        default is "window" if `windows` is given, and "overall" if not.
    windows : list of (int, int), optional
        Ranges (first, last) of event times. The default is 0, 1 to 5, 6 to 10 and 11 to 15, as far
        as the results reach.
    event_times : (int, int), optional
        Keep every row to this range (first, last), as in `Result.overall`. It does not shorten any
        `windows` that you give.
    digits : int or dict of int, optional
        The decimals, for all columns or by outcome or heading. The default shows two digits of each
        outcome's smallest standard error.
    stars : bool, default True
        Mark significance at 10%, 5% and 1% with one, two and three stars.
    outcome : str, optional
        The outcome's name in the note. The default is its column's name.
    caption : str, default "Average effects on the treated"
        The table's title.
    label : str, default "effects"
        The label in LaTeX, after ``tab:``.

    Returns
    -------
    Rendered
        A table that prints as text, and shows as HTML in a notebook. Its methods are `to_latex`,
        `to_markdown`, `to_html`, `to_frame` and `save`. An effect that a result lacks is a dash.

    See Also
    --------
    plot : Draw the same results' event studies.

    Examples
    --------
    >>> import dynsel
    >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
    >>> fits = {"Ours": dynsel.sequential(*panel), "DiD": dynsel.did(*panel)}
    >>> dynsel.table(fits).to_frame()[["result", "effect", "att"]].round(1)
      result   effect  att
    0   Ours  Overall  1.0
    1    DiD  Overall  1.3
    """
    by = by or ("overall" if windows is None else "window")
    require_choice("by", by, *get_args(RowKind))
    if windows is not None and by != "window":
        raise PanelError(f"`windows` needs `by` to be 'window', and it is {by!r}.")
    require_choice("stars", stars, True, False)
    by_name = named(results)
    data = _estimates(in_range(by_name, event_times), by, windows, event_times)
    decimals = _column_decimals(by_name, data, digits)
    note = [*_note(by_name, by, outcome, event_times), range_note(event_times), errors_note(stars)]
    return Rendered(
        Table(
            data=marked(data, joint_mark(result.synthetic for result in by_name.values())),
            label=label,
            caption=caption,
            alignment="l" + "c" * len(by_name),
            header=wrapped_header(list(by_name)),
            blocks=[*_blocks(data, list(by_name), decimals, stars), _sizes(by_name, data)],
            note=" ".join(filter(None, note)),
            compact=len(by_name) > 4 or data["effect"].nunique() > 12,
            parallel_columns=True,
        )
    )


def _estimates(
    results: Mapping[str, Result], by: str, windows: Sequence[Span] | None, event_times: Span | None
) -> pd.DataFrame:
    """Tabulate a row for each effect and each result that has it, in the table's order."""
    longest = max(results.values(), key=lambda result: result.keys["event_time"].max())
    spans = windows_for(longest, windows, event_times)
    require_windows(list(results.values()), spans)
    tables = []
    for name, result in results.items():
        overall = result.overall(event_times=event_times)
        tables.append(overall.assign(result=name, effect="Overall", order=-inf))
        if (further := _further_effects(result, by, spans, event_times)) is not None:
            tables.append(further.assign(result=name))
    data = pd.concat(tables).sort_values("order", kind="stable", ignore_index=True)
    return data[["result", "effect", *_NUMBERS]]


def _further_effects(
    result: Result, by: str, spans: Sequence[tuple[int, int]], event_times: Span | None
) -> pd.DataFrame | None:
    """Tabulate one result's effects below the overall one. Return None if it has none.

    The column `effect` names each row, and `order` gives its place.
    """
    if by == "cohort":
        rows = result.calendar.numbered(result.by_cohort(event_times=event_times))
        names = "Cohort " + rows["cohort"].map(result.cohort_names())
        return rows.assign(effect=names, order=rows["cohort"])
    if by == "event_time":
        rows = result.event_study(event_times=event_times)
        names = rows["event_time"].map(lambda time: _row_name(time, time))
        return rows.assign(effect=names, order=rows["event_time"])
    whole = {order: span for order, span in enumerate(spans) if has_window(result, span)}
    if by == "overall" or not whole:
        return None
    names = [_row_name(first, last) for first, last in whole.values()]
    return result.windows(list(whole.values())).assign(effect=names, order=list(whole))


def _row_name(first: int, last: int) -> str:
    noun = "Event times" if first < last else "Event time"
    return f"{noun} {span_label(first, last)}".replace("-", "−")


def _column_decimals(
    results: Mapping[str, Result], data: pd.DataFrame, digits: Digits
) -> list[int]:
    """Choose each column's decimals: those in `digits`, or else enough for its effects in `data`.

    Columns of one outcome share their decimals, unless one needs so many more than another that
    they must be on different scales.
    """
    needed = {name: decimals_of_effects(data[data["result"] == name]) for name in results}
    given = _given_decimals(results, digits)
    decimals = []
    for name, result in results.items():
        alike = [needed[other] for other in results if results[other].outcome == result.outcome]
        shared = max(count for count in alike if count <= needed[name] + _MOST_SPARE_DECIMALS)
        decimals.append(given.get(name, given.get(result.outcome, shared)))
    return decimals


def _given_decimals(results: Mapping[str, Result], digits: Digits) -> Mapping[str, int]:
    """Check `digits`, and return it as a mapping from headings or outcomes to decimals."""
    if digits is None:
        return {}
    given = digits if isinstance(digits, Mapping) else dict.fromkeys(results, digits)
    known = [*(result.outcome for result in results.values()), *results]
    for name, count in given.items():
        require_count("digits", count, least=0)
        if name not in known:
            raise PanelError(
                f"`digits` names {name!r}, which is not an outcome or a heading of this table. "
                f"{suggestion(name, known)}"
            )
    return given


def wrapped_header(names: Sequence[str], corner: str = "") -> list[Row]:
    """Make the rows of headings. A long name takes several, so that the columns fit a page.

    `corner` heads the column of the rows' labels.
    """
    width = max(_NARROWEST_HEADING, _HEADER_WIDTH // len(names))
    lines = [wrap(name, width, break_long_words=False, break_on_hyphens=False) for name in names]
    return [list(row) for row in zip_longest([corner], *lines, fillvalue="")]


def _blocks(
    data: pd.DataFrame, names: Sequence[str], digits: Sequence[int], stars: bool
) -> Iterator[Block]:
    """Yield a block for each effect: a row of its estimates over a row of their errors."""
    for effect, rows in data.groupby("effect", sort=False):
        aligned = rows.set_index("result").reindex(names)
        yield Block(estimate_rows(str(effect), aligned, "att", digits, stars))


def _sizes(results: Mapping[str, Result], data: pd.DataFrame) -> Block:
    """Make the last block, which counts the units, the adopters and any clusters."""
    units, clusters = zip(*(result.sizes() for result in results.values()), strict=True)
    overall = data[data["effect"] == "Overall"].set_index("result")
    adopters = overall["adopters"].reindex(list(results))
    rows: list[Row] = [["Units", *(f"{count:,}" for count in units)]]
    rows.append(["Adopters", *("" if pd.isna(count) else f"{count:,.0f}" for count in adopters)])
    if clusters != units:
        rows.append(["Clusters", *(f"{count:,}" for count in clusters)])
    return Block(rows, is_total=True)


def _note(
    results: Mapping[str, Result], by: str, outcome: str | None, event_times: Span | None
) -> Iterator[str]:
    """Yield the note's sentences: what each column estimates, how, and what it lacks."""
    columns = by_short_name(results)
    outcomes = {name: outcome or result.outcome for name, result in columns.items()}
    if len(outcomes) > 1 and all(name == value for name, value in outcomes.items()):
        yield "Effects on the outcome that heads each column."
    else:
        yield f"Effects on {where_each(outcomes)}."
    if any(result.method not in name for name, result in results.items()):
        yield f"Estimated by {where_each({name: r.method for name, r in columns.items()})}."
    for words, argument in {"Weighted by": "weights", "Clustered by": "cluster"}.items():
        given = {name: _column_names(result, argument) for name, result in columns.items()}
        if any(given.values()):
            yield f"{words} {where_each({name: v or 'nothing' for name, v in given.items()})}."
    yield from adjustment_notes(columns)
    reaching = in_range(columns, event_times)
    yield from lacking_cell_notes({n: r.cells_within(event_times) for n, r in reaching.items()})
    if beyond := [name for name in columns if name not in reaching]:
        yield f"There is no estimate within the range for {in_words(beyond)}."
    if any(result.estimator.is_ours for result in results.values()):
        yield "An estimator marked (ours) is the package dynsel's own, and not Zhang's."
    if by in ("window", "event_time"):
        yield from filter(None, dict.fromkeys(r.pooling_note() for r in results.values()))


def _column_names(result: Result, argument: str) -> str:
    """Name the column, or the several, that the estimator was given as this argument."""
    given = setting_of(result.specification, argument) or ""
    return in_words(map(str, given)) if isinstance(given, list) else str(given)
