"""`dynsel estimate`: from a file to a folder of results."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dynsel.cli.forks import run_all
from dynsel.cli.shared import check_writable, gathered_warnings, read_panel
from dynsel.distance.stored import load_distance
from dynsel.errors import PanelError, about
from dynsel.estimator.algorithm import estimate
from dynsel.results.plots.counterfactual import counterfactual_figure
from dynsel.results.plots.diagnostics import balance_figure, overlap_figure
from dynsel.results.plots.drawing import save_figure
from dynsel.results.plots.event_study import event_study_figure
from dynsel.results.result import Result
from dynsel.results.storage import save
from dynsel.runtime.atomic import together, write_text
from dynsel.runtime.table_files import write_csv

_BALANCED = "event_study_balanced"
_OPTIONAL = [f"{_BALANCED}.{ending}" for ending in ("csv", "png", "pdf")]


def estimate_file(
    file: Path, out: Path, distance: Path | None, balanced: int | None, **options: Any
) -> str:
    """Returns what to print."""
    check_writable(out)
    with gathered_warnings() as warned:
        table = read_panel(file, options)
        given = None if distance is None else _read_distance(distance)
        with about(file):
            result = estimate(table, **options, distance=given, progress=True)
    result = replace(result, warnings=tuple(dict.fromkeys(warned)))
    summary = result.summary()
    with together(out, keep=[file, *filter(None, [distance])], stale=_OPTIONAL) as folder:
        _write_results(result, balanced, folder)
        write_text(f"{summary}\n", folder / "summary.txt")
    return f"{summary}\n\nThe results are in {out}{os.sep}."


def _read_distance(path: Path) -> np.ndarray | pd.DataFrame:
    if path.suffix.lower() == ".parquet":
        return load_distance(path)
    try:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False).astype(np.float32, copy=False)
    except (OSError, ValueError, EOFError) as error:
        raise PanelError(
            f"{path}: This cannot be read as distances. Give an array from numpy.save, in sorted "
            "unit order, or the workflow's distance.parquet."
        ) from error


def _write_results(result: Result, balanced: int | None, folder: Path) -> None:
    figures = {  # the slowest first
        "balance": partial(balance_figure, result),
        "counterfactual": partial(counterfactual_figure, result),
        "counterfactual_relative": partial(counterfactual_figure, result, relative=True),
        "overlap": partial(overlap_figure, result),
        "event_study": partial(event_study_figure, result, bands=True),
    }
    if balanced is not None:
        write_csv(result.event_study(True, balanced), folder / f"{_BALANCED}.csv")
        figures[_BALANCED] = partial(event_study_figure, result, True, balanced=balanced)
    drawings = [partial(_draw, figure, folder / name) for name, figure in figures.items()]
    run_all([*drawings, partial(_write_tables, result, folder)])


def _draw(figure: Callable[[], Figure], stem: Path) -> None:
    save_figure(figure(), stem.with_suffix(".png"), stem.with_suffix(".pdf"))


def _write_tables(result: Result, folder: Path) -> None:
    tables = {
        "cells": result.cells,
        "event_study": result.event_study(bands=True),
        "diagnostics": result.diagnostics,
        "overlap": result.overlap(),
        "influential_units": result.influential(),
        "balance": result.balance(),
        "balance_test": result.balance_test(),
        "counterfactual": result.counterfactual(),
        "dropped_units": result.dropped_units(),
    }
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    save(result, folder / "result.parquet")
