"""`dynsel estimate`: from a file to a folder of results."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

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

_OPTIONAL = [f"event_study_balanced.{ending}" for ending in ("csv", "png", "pdf")]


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
    figures = {
        "event_study": event_study_figure(result, bands=True),
        "overlap": overlap_figure(result),
        "balance": balance_figure(result),
        "counterfactual": counterfactual_figure(result),
        "counterfactual_relative": counterfactual_figure(result, relative=True),
    }
    if balanced is not None:
        tables["event_study_balanced"] = result.event_study(bands=True, balanced=balanced)
        figures["event_study_balanced"] = event_study_figure(result, True, balanced=balanced)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png", folder / f"{name}.pdf")
    save(result, folder / "result.parquet")
