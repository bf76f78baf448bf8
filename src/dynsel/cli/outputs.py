"""The files that `dynsel estimate` writes: for one result, for its groups, and for several."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter, methodcaller
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from dynsel.cli.arguments import FIGURE_FORMATS, TABLE_FORMATS
from dynsel.cli.forks import Task
from dynsel.cli.robustness import Robustness
from dynsel.panel.dates import dates_by_format, is_quarter
from dynsel.panel.periods import Calendar, Span
from dynsel.reporting.groups.report import Groups
from dynsel.reporting.side_by_side import table
from dynsel.reporting.writing import Rendered
from dynsel.results.result import Result
from dynsel.results.storage import save
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import WRITERS

SUMMARY = "summary.txt"
_RESULT = "result.parquet"
_BALANCED = "event_study_balanced"
_SIDE_BY_SIDE = "side_by_side"
_GROUPS = "groups"
_GROUP_DIFFERENCES = "group_differences"
_GROUP_TEST = "group_test"
_BEFORE_AND_AFTER = "before_and_after"
_ROBUSTNESS = "robustness.txt"
_BOUNDS = "bounds"
_HONEST_DID = "honest_did"
_REFITS = "leave_one_out"

TYPESET_FORMATS = ("tex", "html")
_YEAR_AND_MONTH = r"\d{4}-\d\d?"

# The files of one result that keep to the range of --event-times.
_WITHIN_RANGE = ("overall", "by_cohort", "event_study", "vcov", "cohort_test")

# By each table's name: the part that a result must have for it, and the function that makes it.
_TABLES: dict[str, tuple[str | None, Callable[[Result], pd.DataFrame]]] = {
    "overall": (None, Result.overall),
    "by_cohort": (None, Result.by_cohort),
    "cells": (None, attrgetter("cells")),
    "event_study": (None, methodcaller("event_study", bands=True)),
    "vcov": (None, Result.vcov_table),
    "diagnostics": (None, attrgetter("diagnostics")),
    "dropped_units": (None, Result.dropped_units),
    "counterfactual": ("counterfactual", Result.counterfactual),
    "counterfactual_by_event_time": (
        "counterfactual",
        methodcaller("counterfactual", by_event_time=True),
    ),
    "overlap": ("overlap", Result.overlap),
    "influential_units": ("overlap", Result.influential),
    "balance": ("balance", Result.balance),
    "balance_test": ("balance", Result.balance_test),
    "pre_treatment": ("pre_treatment", Result.pre_treatment),
    "pre_treatment_test": ("pre_treatment", Result.pre_treatment_test),
    "cohort_test": ("cohorts", Result.cohort_test),
    "history_check": ("history_check", Result.history_check),
    "support_check": ("support", Result.support_check),
    "support_by_cohort": ("support", methodcaller("support_check", by_cohort=True)),
    "unsupported_units": ("support", Result.unsupported_units),
    "donor_weights": ("stand_ins", Result.donor_weights),
    "period_weights": ("stand_ins", Result.period_weights),
}

# The same for each figure, with the function's options. The slowest come first, to start first.
# The functions are named and not imported, so that a run with no figures loads no Matplotlib.
_FIGURES: dict[str, tuple[str | None, str, dict[str, bool]]] = {
    "balance": ("balance", "diagnostics:balance_figure", {}),
    "counterfactual": ("counterfactual", "effects:counterfactual_figure", {}),
    "counterfactual_relative": (
        "counterfactual",
        "effects:counterfactual_figure",
        {"relative": True},
    ),
    "counterfactual_by_event_time": (
        "counterfactual",
        "counterfactual_paths:mean_counterfactual_figure",
        {},
    ),
    "stand_ins": ("stand_ins", "diagnostics:donors_figure", {}),
    "overlap": ("overlap", "diagnostics:overlap_figure", {}),
    "event_study": (None, "effects:event_study_figure", {"bands": True}),
    "pre_treatment": ("pre_treatment", "effects:pre_treatment_figure", {}),
}
_PLOTS = "dynsel.results.plots"  # the package of those functions
_OVERLAY = "dynsel.reporting.figures:overlay_figure"
_BOUNDS_FIGURE = f"{_PLOTS}.bounds:bounds_figure"
_REFITS_FIGURE = "dynsel.reporting.robustness.figure:leave_one_out_figure"


def file_names(stems: Sequence[str], endings: Sequence[str]) -> list[str]:
    """List a file for each stem with each ending."""
    return [f"{stem}.{ending}" for stem in stems for ending in endings]


# Every file that a run can leave in a folder.
EVERY_FILE = [
    SUMMARY,
    _ROBUSTNESS,
    _RESULT,
    *file_names([*_TABLES, _BALANCED, _GROUP_DIFFERENCES, _GROUP_TEST, _HONEST_DID], TABLE_FORMATS),
    *file_names([*_FIGURES, _BALANCED, _BEFORE_AND_AFTER], FIGURE_FORMATS),
    *file_names(
        [_SIDE_BY_SIDE, _GROUPS, _BOUNDS, _REFITS],
        [*TABLE_FORMATS, *TYPESET_FORMATS, *FIGURE_FORMATS],
    ),
]


@dataclass(frozen=True)
class Outputs:
    """The flags that shape the files. Its methods yield tasks that write those, in any order."""

    tables: Sequence[str]  # their formats
    figures: Sequence[str]  # their formats
    balanced: int | None
    event_times: Span | None = None
    stars: bool = True
    digits: int | None = None

    @property
    def table_options(self) -> dict[str, Any]:
        """The options for `dynsel.table`."""
        return {"event_times": self.event_times, "stars": self.stars, "digits": self.digits}

    def of_result(self, result: Result, folder: Path) -> Iterator[Task]:
        """Yield a task for each figure of a result, and one for all of its tables."""
        for name, (part, function, options) in _FIGURES.items():
            if part is None or result.has(part):
                source = self._source(result, name)
                yield from self._figure(f"{_PLOTS}.{function}", folder / name, source, **options)
        if self.balanced is not None:
            stem = folder / _BALANCED
            self._write(result.event_study(bands=True, balanced=self.balanced), stem)
            _, function, options = _FIGURES["event_study"]
            function = f"{_PLOTS}.{function}"
            yield from self._figure(function, stem, result, balanced=self.balanced, **options)
        yield partial(self._write_tables, result, folder)

    def of_robustness(self, checks: Robustness, result: Result, folder: Path) -> Iterator[Task]:
        """Yield the tasks that write whichever checks of a result were made."""
        if report := checks.report():
            yield partial(write_text, f"{report}\n", folder / _ROBUSTNESS)
        if checks.bounds is not None:
            stem = folder / _BOUNDS
            yield from self._figure(_BOUNDS_FIGURE, stem, result, event_times=self.event_times)
            yield partial(self._typeset, checks.bounds, stem)
        if checks.honest_did is not None:
            yield partial(self._write, checks.honest_did, folder / _HONEST_DID)
        if checks.refits is not None:
            yield from self._figure(_REFITS_FIGURE, folder / _REFITS, checks.refits)
            yield partial(self._typeset, checks.refits.table(), folder / _REFITS)

    def of_groups(self, groups: Groups, folder: Path) -> Iterator[Task]:
        """Yield the tasks that set the groups side by side, and compare them."""
        times = self.event_times
        stem = folder / _GROUPS
        yield from self._figure(_OVERLAY, stem, groups.labelled(), event_times=times)
        yield partial(self._typeset, groups.table("event_time", **self.table_options), stem)
        if len(groups) > 1:
            differences = groups.differences(event_times=times)
            yield partial(self._write, differences, folder / _GROUP_DIFFERENCES)
            yield partial(self._write, groups.test(event_times=times), folder / _GROUP_TEST)

    def of_several(self, results: Sequence[Result], folder: Path) -> Iterator[Task]:
        """Yield the tasks that set several methods' results side by side."""
        stem = folder / _SIDE_BY_SIDE
        yield from self._figure(_OVERLAY, stem, results, event_times=self.event_times)
        yield partial(self._typeset, table(results, "event_time", **self.table_options), stem)

    def before_and_after(self, results: Sequence[Result], folder: Path) -> Iterator[Task]:
        """Yield a task that draws the errors before treatment and the effects, if there are any."""
        if any(result.has("pre_treatment") for result in results):
            stem = folder / _BEFORE_AND_AFTER
            times = self.event_times
            yield from self._figure(_OVERLAY, stem, results, event_times=times, pre_treatment=True)

    def _source(self, result: Result, name: str) -> Result:
        """Return the result, cut to `event_times` if the file of this name keeps to those."""
        return result.cells_within(self.event_times) if name in _WITHIN_RANGE else result

    def _figure(self, function: str, stem: Path, source: object, **options: Any) -> Iterator[Task]:
        """Yield a task that draws `source` by the named function, unless no figures are wanted."""
        if self.figures:
            draw = resolve_name(function)
            save_figure = resolve_name(f"{_PLOTS}.drawing:save_figure")
            paths = [f"{stem}.{ending}" for ending in self.figures]
            yield lambda: save_figure(draw(source, **options), *paths)

    def _write_tables(self, result: Result, folder: Path) -> None:
        """Write each table that the result has, and the result itself."""
        for name, (part, make) in _TABLES.items():
            source = self._source(result, name)
            if part is None or source.has(part):
                self._write(make(source), folder / name, result.calendar)
        save(result, folder / _RESULT)

    def _write(self, rows: pd.DataFrame, stem: Path, calendar: Calendar | None = None) -> None:
        """Write a frame in each format. With a `calendar`, its periods become Stata's dates."""
        for ending in self.tables:
            shown = _with_real_dates(rows, calendar) if calendar and ending == "dta" else rows
            WRITERS[f".{ending}"](shown, f"{stem}.{ending}")

    def _typeset(self, rendered: Rendered, stem: Path) -> None:
        """Write a rendered table in each format, and as LaTeX and HTML."""
        rendered.save(*(f"{stem}.{ending}" for ending in (*self.tables, *TYPESET_FORMATS)))


def _with_real_dates(rows: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Convert periods that the user wrote as text to dates, which a .dta file can mark as such."""
    if calendar.labels is None or calendar.frequency is None:
        return rows
    real = _real_dates(calendar, calendar.labels)
    by_label = dict(zip(calendar.labels, real, strict=True))
    columns = {name: rows[name].map(by_label) for name in ("cohort", "time") if name in rows}
    columns = {name: dates for name, dates in columns.items() if not dates.hasnans}
    if "first_treated" in rows:  # of dropped units, whose dates may lie outside the panel
        starts = pd.PeriodIndex(rows["first_treated"], freq=calendar.frequency).start_time
        adoptions = starts.to_period(real.freq) if isinstance(real, pd.PeriodIndex) else starts
        columns["first_treated"] = pd.Series(adoptions, rows.index)
    return rows.assign(**columns)


def _real_dates(calendar: Calendar, labels: pd.Series) -> pd.Index:
    """Convert the calendar's labels to dates, or to months or quarters if they name no day."""
    if not pd.api.types.is_string_dtype(labels):
        return pd.Index(labels)
    by_format = {
        name: dates for name, dates in dates_by_format(labels).items() if not dates.hasnans
    }
    date_format = calendar.date_format or next(iter(by_format))
    lacks_day = labels.str.strip().str.fullmatch(_YEAR_AND_MONTH) | labels.map(is_quarter)
    if lacks_day.all() or (date_format != "ISO8601" and "%d" not in date_format):
        return by_format[date_format].to_period("Q" if is_quarter(labels.iloc[0]) else "M")
    return calendar.clock.dates if calendar.clock else by_format[date_format]
