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
from dynsel.cli.stata_periods import with_real_dates
from dynsel.panel.periods import Calendar, Span
from dynsel.reporting.groups.report import Groups
from dynsel.reporting.side_by_side import table
from dynsel.reporting.writing import Rendered
from dynsel.results.result import Result
from dynsel.results.storage import save
from dynsel.runtime.table_files import WRITERS

SUMMARY = "summary.txt"
_RESULT, _BALANCED = "result.parquet", "event_study_balanced"
_SIDE_BY_SIDE, _GROUPS, _PAIRS, _TEST = "side_by_side", "groups", "group_differences", "group_test"
_WITHIN_RANGE = ("overall", "by_cohort", "event_study", "vcov", "cohort_test")  # of `event_times`
_TYPESET = ("tex", "html")

# By each file's name: the part that a result must have for it, and what makes it.
_TABLES: dict[str, tuple[str | None, Callable[[Result], pd.DataFrame]]] = {
    "overall": (None, Result.overall),
    "by_cohort": (None, Result.by_cohort),
    "cells": (None, attrgetter("cells")),
    "event_study": (None, methodcaller("event_study", bands=True)),
    "vcov": (None, Result.vcov_table),
    "diagnostics": (None, attrgetter("diagnostics")),
    "dropped_units": (None, Result.dropped_units),
    "counterfactual": ("counterfactual", Result.counterfactual),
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
# The slowest first. They are named, and not imported, so that a run with no figures is quick.
_FIGURES: dict[str, tuple[str | None, str, dict[str, bool]]] = {
    "balance": ("balance", "diagnostics:balance_figure", {}),
    "counterfactual": ("counterfactual", "counterfactual:counterfactual_figure", {}),
    "counterfactual_relative": (
        "counterfactual",
        "counterfactual:counterfactual_figure",
        {"relative": True},
    ),
    "stand_ins": ("stand_ins", "stand_ins:stand_ins_figure", {}),
    "overlap": ("overlap", "diagnostics:overlap_figure", {}),
    "event_study": (None, "event_study:event_study_figure", {"bands": True}),
    "pre_treatment": ("pre_treatment", "event_study:pre_treatment_figure", {}),
}
_PLOTS, _OVERLAY = "dynsel.results.plots", "dynsel.reporting.overlay:overlay_figure"

# Every file that a run can leave in a folder.
EVERY_FILE = [SUMMARY, _RESULT] + [
    f"{name}.{ending}"
    for names, endings in [
        ([*_TABLES, _BALANCED, _PAIRS, _TEST], TABLE_FORMATS),
        ([*_FIGURES, _BALANCED], FIGURE_FORMATS),
        ([_SIDE_BY_SIDE, _GROUPS], [*TABLE_FORMATS, *_TYPESET, *FIGURE_FORMATS]),
    ]
    for name in names
    for ending in endings
]


@dataclass(frozen=True)
class Outputs:
    """Gives the tasks that write files in the chosen formats. They can run in any order."""

    tables: Sequence[str]
    figures: Sequence[str]
    balanced: int | None
    event_times: Span | None = None
    stars: bool = True
    digits: int | None = None

    @property
    def look(self) -> dict[str, Any]:
        """The arguments for a table of several results."""
        return {"event_times": self.event_times, "stars": self.stars, "digits": self.digits}

    def of_result(self, result: Result, folder: Path) -> Iterator[Task]:
        for name, (part, figure, options) in _FIGURES.items():
            if part is None or result.has(part):
                source = self._source(result, name)
                yield from self._figure(f"{_PLOTS}.{figure}", folder / name, source, **options)
        if self.balanced is not None:
            self._write(result.event_study(True, self.balanced), folder / _BALANCED)
            figure, stem = f"{_PLOTS}.{_FIGURES['event_study'][1]}", folder / _BALANCED
            yield from self._figure(figure, stem, result, bands=True, balanced=self.balanced)
        yield partial(self._write_tables, result, folder)

    def of_groups(self, groups: Groups, folder: Path) -> Iterator[Task]:
        times = self.event_times
        yield from self._figure(_OVERLAY, folder / _GROUPS, groups.labelled(), event_times=times)
        yield partial(self._typeset, groups.table("event_time", **self.look), folder / _GROUPS)
        if len(groups) > 1:
            yield partial(self._write, groups.differences(event_times=times), folder / _PAIRS)
            yield partial(self._write, groups.test(event_times=times), folder / _TEST)

    def of_several(self, results: Sequence[Result], folder: Path) -> Iterator[Task]:
        yield from self._figure(
            _OVERLAY, folder / _SIDE_BY_SIDE, results, event_times=self.event_times
        )
        yield partial(
            self._typeset, table(results, "event_time", **self.look), folder / _SIDE_BY_SIDE
        )

    def _source(self, result: Result, name: str) -> Result:
        return result.cells_within(self.event_times) if name in _WITHIN_RANGE else result

    def _figure(self, function: str, stem: Path, source: object, **options: Any) -> Iterator[Task]:
        if self.figures:
            draw, keep = resolve_name(function), resolve_name(f"{_PLOTS}.drawing:save_figure")
            paths = [f"{stem}.{ending}" for ending in self.figures]
            yield lambda: keep(draw(source, **options), *paths)

    def _write_tables(self, result: Result, folder: Path) -> None:
        for name, (part, make) in _TABLES.items():
            source = self._source(result, name)
            if part is None or source.has(part):
                self._write(make(source), folder / name, result.calendar)
        save(result, folder / _RESULT)

    def _write(self, rows: pd.DataFrame, stem: Path, calendar: Calendar | None = None) -> None:
        for ending in self.tables:
            shown = with_real_dates(rows, calendar) if calendar and ending == "dta" else rows
            WRITERS[f".{ending}"](shown, f"{stem}.{ending}")

    def _typeset(self, rendered: Rendered, stem: Path) -> None:
        rendered.save(*(f"{stem}.{ending}" for ending in (*self.tables, *_TYPESET)))
