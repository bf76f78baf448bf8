"""`dynsel.table`: several results' effects in one table, with a column for each."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from textwrap import wrap

import pandas as pd

from dynsel.errors import PanelError, in_words
from dynsel.panel.periods import Span, span_label
from dynsel.reporting.cells import Block, Row, Table, errors_note, estimate_rows
from dynsel.reporting.decimals import Digits, column_decimals
from dynsel.reporting.horizons import has_window, require_windows, windows_for
from dynsel.reporting.naming import (
    Results,
    adjustment_notes,
    by_short_name,
    in_range,
    named,
    where_each,
)
from dynsel.reporting.writing import Rendered
from dynsel.results.effect_tables import FURTHER
from dynsel.results.event_times import range_note
from dynsel.results.result import Result
from dynsel.results.specification import setting_of
from dynsel.results.unshared import lacking_cell_notes
from dynsel.runtime.synthetic import joint_mark, marked
from dynsel.runtime.validation import require_choice

KINDS = ("overall", "window", "cohort", "event_time")
_PAGE, _NARROWEST = 60, 10  # characters, for all the headings and for one
_NUMBERS = ["att", "se", "ci_low", "ci_high", *FURTHER]


def table(
    results: Results,
    by: str | None = None,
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

    The table prints as text, and shows as HTML in a notebook. It has `to_latex`, `to_markdown`,
    `to_html`, `to_frame` and `save`. The LaTeX needs only the package booktabs, and a table that
    is too long or too wide for a page goes on over the next.

    Args:
        results: A list, or a dictionary whose keys are the columns' headings.
        by: The rows under the overall effect: none for "overall", or one per "window", "cohort"
            or "event_time". Default: "window" if `windows` is given, and else "overall".
        windows: Ranges (first, last) of event times. Default: 0, 1 to 5, 6 to 10 and 11 to 15.
        event_times: A range (first, last) for every row, as in `Result.overall`. Only `windows`
            that are given stay as they are.
        digits: Decimals: a number, or a dictionary of them by outcome or heading. Default: enough
            for two digits of each outcome's smallest standard error.
        stars: Mark significance with stars.
        outcome: The outcome's name in the note. Default: its column's.
        caption, label: For LaTeX, whose label is `tab:` and this.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> fits = {"Ours": dynsel.sequential(*panel), "DiD": dynsel.did(*panel)}
        >>> dynsel.table(fits).to_frame()[["result", "effect", "att"]].round(1)
          result   effect  att
        0   Ours  Overall  1.0
        1    DiD  Overall  1.3
    """
    by = by or ("overall" if windows is None else "window")
    require_choice("by", by, *KINDS)
    if windows is not None and by != "window":
        raise PanelError(f"`windows` has no place in a table by {by}. Set `by` to 'window'.")
    require_choice("stars", stars, True, False)
    by_name = named(results)
    data = _estimates(in_range(by_name, event_times), by, windows, event_times)
    decimals = column_decimals(by_name, data, digits)
    note = [*_note(by_name, by, outcome, event_times), range_note(event_times), errors_note(stars)]
    return Rendered(
        Table(
            data=marked(data, joint_mark(result.synthetic for result in by_name.values())),
            label=label,
            caption=caption,
            alignment="l" + "c" * len(by_name),
            header=_header(list(by_name)),
            blocks=[*_blocks(data, list(by_name), decimals, stars), _sizes(by_name, data)],
            note=" ".join(filter(None, note)),
            compact=len(by_name) > 4 or data["effect"].nunique() > 12,
            parallel_columns=True,
        )
    )


def _estimates(
    results: Mapping[str, Result], by: str, windows: Sequence[Span] | None, event_times: Span | None
) -> pd.DataFrame:
    """A row per effect and result that has it, with the effects in order."""
    spans, tables = _spans(results, windows, event_times), []
    for name, result in results.items():
        overall = result.overall(event_times=event_times).assign(effect="Overall", order=-1e18)
        further = _rows(result, by, spans, event_times)
        tables += [rows.assign(result=name) for rows in (overall, further) if rows is not None]
    data = pd.concat(tables).sort_values("order", kind="stable", ignore_index=True)
    return data[["result", "effect", *_NUMBERS]]


def _spans(
    results: Mapping[str, Result], windows: Sequence[Span] | None, event_times: Span | None
) -> list[tuple[int, int]]:
    longest = max(results.values(), key=lambda result: result.keys["event_time"].max())
    spans = windows_for(longest, windows, event_times)
    require_windows(list(results.values()), spans)
    return spans


def _rows(
    result: Result, by: str, spans: Sequence[tuple[int, int]], event_times: Span | None
) -> pd.DataFrame | None:
    """One result's further effects, each with its name and its place in the order."""
    if by == "cohort":
        rows = result.calendar.numbered(result.by_cohort(event_times=event_times))
        names = "Cohort " + rows["cohort"].map(result.cohort_names())
        return rows.assign(effect=names, order=rows["cohort"])
    if by == "event_time":
        rows = result.event_study(event_times=event_times)
        names = rows["event_time"].map(lambda time: _times(time, time))
        return rows.assign(effect=names, order=rows["event_time"])
    whole = {order: span for order, span in enumerate(spans) if has_window(result, span)}
    if by == "overall" or not whole:
        return None
    names = [_times(first, last) for first, last in whole.values()]
    return result.windows(list(whole.values())).assign(effect=names, order=list(whole))


def _times(first: int, last: int) -> str:
    return f"Event time{'s' * (first < last)} {span_label(first, last)}".replace("-", "−")


def _header(names: Sequence[str]) -> list[Row]:
    """Long names take several lines, so that the columns fit a page."""
    width = max(_NARROWEST, _PAGE // len(names))
    lines = [wrap(name, width, break_long_words=False, break_on_hyphens=False) for name in names]
    return [["", *line] for line in zip_longest(*lines, fillvalue="")]


def _blocks(
    data: pd.DataFrame, names: Sequence[str], digits: Sequence[int], stars: bool
) -> Iterator[Block]:
    for effect, rows in data.groupby("effect", sort=False):
        aligned = rows.set_index("result").reindex(names)
        yield Block(estimate_rows(str(effect), aligned, "att", digits, stars))


def _sizes(results: Mapping[str, Result], data: pd.DataFrame) -> Block:
    units, clusters = zip(*(result.sizes() for result in results.values()), strict=True)
    adopters = (
        data[data["effect"] == "Overall"].set_index("result")["adopters"].reindex(list(results))
    )
    rows: list[Row] = [["Units", *(f"{count:,}" for count in units)]]
    rows.append(["Adopters", *("" if pd.isna(count) else f"{count:,.0f}" for count in adopters)])
    if clusters != units:
        rows.append(["Clusters", *(f"{count:,}" for count in clusters)])
    return Block(rows, is_total=True)


def _note(
    results: Mapping[str, Result], by: str, outcome: str | None, event_times: Span | None
) -> Iterator[str]:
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
