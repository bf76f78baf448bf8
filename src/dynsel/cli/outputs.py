"""The files that `dynsel estimate` writes for one result, and for several side by side."""

from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter, methodcaller
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from dynsel.cli.forks import Task
from dynsel.exhibits.comparison import Comparison
from dynsel.exhibits.side_by_side import side_by_side_figure, side_by_side_table
from dynsel.exhibits.writing import save_table
from dynsel.results.plots.counterfactual import counterfactual_figure
from dynsel.results.plots.diagnostics import balance_figure, overlap_figure
from dynsel.results.plots.drawing import save_figure
from dynsel.results.plots.event_study import event_study_figure, pre_treatment_figure
from dynsel.results.plots.stand_ins import stand_ins_figure
from dynsel.results.result import Result
from dynsel.results.storage import save
from dynsel.runtime.table_files import write_csv

SUMMARY = "summary.txt"
_RESULT, _BALANCED, _SIDE_BY_SIDE = "result.parquet", "event_study_balanced", "side_by_side"
_PICTURES, _TEXTS = ("png", "pdf"), ("csv", "tex", "html")

# By each file's name: the part that a result must have for it, and what makes it.
_TABLES: dict[str, tuple[str | None, Callable[[Result], pd.DataFrame]]] = {
    "cells": (None, attrgetter("cells")),
    "event_study": (None, methodcaller("event_study", bands=True)),
    "diagnostics": (None, attrgetter("diagnostics")),
    "dropped_units": (None, Result.dropped_units),
    "counterfactual": ("counterfactual", Result.counterfactual),
    "overlap": ("overlap", Result.overlap),
    "influential_units": ("overlap", Result.influential),
    "balance": ("balance", Result.balance),
    "balance_test": ("balance", Result.balance_test),
    "pre_treatment": ("pre_treatment", Result.pre_treatment),
    "history_check": ("history_check", Result.history_check),
    "donor_weights": ("stand_ins", Result.donor_weights),
    "period_weights": ("stand_ins", Result.period_weights),
}
_FIGURES: dict[str, tuple[str | None, Callable[[Result], Figure]]] = {  # the slowest first
    "balance": ("balance", balance_figure),
    "counterfactual": ("counterfactual", counterfactual_figure),
    "counterfactual_relative": ("counterfactual", partial(counterfactual_figure, relative=True)),
    "stand_ins": ("stand_ins", stand_ins_figure),
    "overlap": ("overlap", overlap_figure),
    "event_study": (None, partial(event_study_figure, bands=True)),
    "pre_treatment": ("pre_treatment", pre_treatment_figure),
}

# Every file that a run can leave in a folder. The next run removes those that it does not write.
EVERY_FILE = [
    *(SUMMARY, _RESULT),
    *(f"{name}.csv" for name in (*_TABLES, _BALANCED)),
    *(f"{name}.{ending}" for name in (*_FIGURES, _BALANCED) for ending in _PICTURES),
    *(f"{_SIDE_BY_SIDE}.{ending}" for ending in (*_TEXTS, *_PICTURES)),
]


def result_tasks(result: Result, balanced: int | None, folder: Path) -> Iterator[Task]:
    """Tasks that write one result's figures and tables, and that can run in any order."""
    for name, (part, figure) in _FIGURES.items():
        if part is None or result.has(part):
            yield partial(_draw, partial(figure, result), folder / name)
    if balanced is not None:
        write_csv(result.event_study(bands=True, balanced=balanced), folder / f"{_BALANCED}.csv")
        path = partial(event_study_figure, result, bands=True, balanced=balanced)
        yield partial(_draw, path, folder / _BALANCED)
    yield partial(_write_tables, result, folder)


def comparison_tasks(comparison: Comparison, folder: Path) -> Iterator[Task]:
    stem = folder / _SIDE_BY_SIDE
    yield partial(_draw, partial(side_by_side_figure, comparison), stem)
    paths = [stem.with_suffix(f".{ending}") for ending in _TEXTS]
    yield partial(save_table, side_by_side_table(comparison), *paths)


def _draw(figure: Callable[[], Figure], stem: Path) -> None:
    save_figure(figure(), *(stem.with_suffix(f".{ending}") for ending in _PICTURES))


def _write_tables(result: Result, folder: Path) -> None:
    for name, (part, table) in _TABLES.items():
        if part is None or result.has(part):
            write_csv(table(result), folder / f"{name}.csv")
    save(result, folder / _RESULT)
