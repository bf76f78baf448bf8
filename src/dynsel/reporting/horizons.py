"""A study's table of effects by horizon, and the windows of event times that tables share."""

import warnings
from collections.abc import Sequence

import pandas as pd

from dynsel.errors import PanelWarning, errors_about, warn
from dynsel.panel.periods import Span, as_span, span_label
from dynsel.reporting.cells import Block, Estimate, Row, Table, errors_note, estimate_rows
from dynsel.reporting.comparison import Comparison
from dynsel.results.contrast import (
    OWN_UNITS,
    SHARED_CELLS,
    difference,
    lacking_cell_notes,
    lacking_unit_notes,
    runs,
)
from dynsel.results.effect_tables import FURTHER, within
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.runtime.synthetic import marked

DEFAULT_WINDOWS = ((0, 0), (1, 5), (6, 10), (11, 15))


def horizon_table(
    comparison: Comparison,
    horizons: Sequence[Span] | None,
    event_times: Span | None = None,
    digits: int | None = None,
    stars: bool = True,
) -> Table:
    """Tabulate each estimator's effect in each window of `horizons`, and their differences.

    `event_times` limits the default windows. It does not shorten any that are given.
    """
    spans = windows_for(comparison.main, horizons, event_times)
    with errors_about("`horizons`"):
        require_windows(comparison.results, spans)
    for result in comparison.results:
        if result.support and not result.support.kept.all():
            warn(result.trimming_note())  # so that the run's closing lines say it too
    blocks = _blocks(comparison, spans)
    data = stacked([block for _, block in blocks])
    if digits is None:
        main = window_estimates(comparison.main, spans)
        digits = decimals_of_effects(main if main["att"].notna().any() else data)
    note = (
        f"{comparison.describe()} At each horizon the cohorts count by their size, and a "
        f"window is the plain mean of its horizons.{_difference_note(comparison)}"
    )
    if data["att"].isna().any():
        note += " A dash marks a window in which some horizon has no estimate."
    return Table(
        data=marked(data, comparison.main.synthetic),
        label="att_by_horizon",
        caption="ATT by horizon",
        alignment="l" + "c" * len(spans),
        header=[["Horizon", *(span_label(*span) for span in spans)]],
        blocks=[Block(_rows(label, block, digits, stars)) for label, block in blocks],
        note=f"{note} {errors_note(stars)}",
        parallel_columns=True,
    )


def windows_for(
    result: Result, horizons: Sequence[Span] | None, event_times: Span | None = None
) -> list[tuple[int, int]]:
    """Return the windows given, once each, or else the first period and then blocks of five.

    Those defaults end where the result does, and are split at any event time that it lacks.
    """
    if horizons is not None and len(horizons):
        return list(dict.fromkeys(as_span(span, "A window") for span in horizons))
    times = result.keys["event_time"]
    default_end = DEFAULT_WINDOWS[-1][1]
    windows = list(DEFAULT_WINDOWS)
    # One more window takes the later event times, if they are asked for or there are no others.
    if event_times is not None or not times.between(0, default_end).any():
        windows.append((default_end + 1, times.max()))
    if event_times is not None:
        times = times[within(times, event_times)]
    return [span for first, last in windows for span in runs(times[times.between(first, last)])]


def has_window(result: Result, window: Span) -> bool:
    """Tell whether the result has an estimate at every event time of the window."""
    first, last = as_span(window, "A window")
    times = result.keys["event_time"]
    return times[times.between(first, last)].nunique() == last - first + 1


def require_windows(results: Sequence[Result], spans: Sequence[Span]) -> None:
    """Raise if there is a window that none of the results has."""
    longest = max(results, key=lambda result: result.keys["event_time"].max())
    for span in spans:
        if not any(has_window(result, span) for result in results):
            longest.windows([span])  # which raises, and says what the window lacks


def window_estimates(result: Result, spans: Sequence[Span]) -> pd.DataFrame:
    """Tabulate a row per window, which is blank if the result lacks any of its event times."""
    table = _blank_rows(result.method, spans)
    if whole := [span for span in spans if has_window(result, span)]:
        known = result.windows(list(dict.fromkeys(whole)))
        table = table[["estimator", "first", "last"]].merge(known, how="left")
    return marked(table, result.synthetic)


def difference_estimates(first: Result, second: Result, spans: Sequence[Span]) -> pd.DataFrame:
    """Tabulate `first` minus `second` by window. The rows are blank if they share no effect.

    No warning is given about cells or units that one of them lacks: the table's note must say so.
    """
    if not (first.keys.merge(second.keys)["event_time"] >= 0).any():
        return _blank_rows(f"{first.method} minus {second.method}", spans)
    with warnings.catch_warnings(action="ignore", category=PanelWarning):
        return window_estimates(difference(first, second), spans)


def _blank_rows(method: str, spans: Sequence[Span]) -> pd.DataFrame:
    """Make a table of effects by window, with NaN for every number."""
    table = pd.DataFrame([as_span(span, "A window") for span in spans], columns=["first", "last"])
    table.insert(0, "estimator", method)
    numbers = ("att", "se", "ci_low", "ci_high", "split_sd", *FURTHER)
    return table.assign(**dict.fromkeys(numbers, float("nan")))


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Stack tables of effects. The counts stay the last columns, even if only some have `df`."""
    table = pd.concat(tables)
    counts = {name: table.pop(name).astype("Int64") for name in ("adopters", "donors")}
    return table.assign(**counts)


def _blocks(comparison: Comparison, spans: Sequence[Span]) -> list[tuple[str, pd.DataFrame]]:
    """List the table's labels and estimates, in its order.

    The first contender leads. Each benchmark follows, with its difference from that one. Then come
    the other contenders, each with its own differences, and last any planted truth.
    """
    contenders = comparison.contenders
    benchmarks = comparison.benchmarks
    blocks = [(first.method, window_estimates(first, spans)) for first in contenders[:1]]
    for benchmark in benchmarks:
        blocks.append((benchmark.method, window_estimates(benchmark, spans)))
        for first in contenders[:1]:
            blocks.append(("Difference", difference_estimates(first, benchmark, spans)))
    for result in contenders[1:]:
        blocks.append((result.method, window_estimates(result, spans)))
        for benchmark in benchmarks:
            label = f"{_short_name(result, contenders)} minus {benchmark.method}"
            blocks.append((label, difference_estimates(result, benchmark, spans)))
    if planted := comparison.planted:
        known = window_estimates(planted, spans)[["estimator", "first", "last", "att"]]
        blocks.append((planted.method, known))
    return blocks


def _short_name(result: Result, contenders: Sequence[Result]) -> str:
    """Name an estimator in the label of a difference: "Ours", if no other is ours."""
    ours = [each for each in contenders if each.estimator.is_ours]
    return "Ours" if ours == [result] else result.estimator.name.capitalize()


def _difference_note(comparison: Comparison) -> str:
    """Say what a difference is, and which cells and units it rests on if those are not shared."""
    if not (comparison.contenders and comparison.benchmarks):
        return ""
    first = comparison.contenders[0].estimator
    benchmark = comparison.benchmarks[0].estimator
    note = f" A difference is the {first.name} estimate minus the {benchmark.name} above it."
    by_name = {result.method: result for result in comparison.results}
    if lacking_cell_notes(by_name):
        note += f" {SHARED_CELLS}"
    if any(lacking_unit_notes(by_name)):
        note += f" {OWN_UNITS}"
    return note


def _rows(label: str, block: pd.DataFrame, digits: int, stars: bool) -> list[Row]:
    """Make a row of estimates over a row of errors. The planted truth has no errors."""
    if "se" in block:
        return estimate_rows(label, block, "att", digits, stars)
    return [[label, *(Estimate(att, digits) for att in block["att"])]]
