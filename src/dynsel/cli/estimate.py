"""`dynsel estimate`: from a file to a folder of results."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsel.cli import outputs
from dynsel.cli.arguments import changed_options
from dynsel.cli.forks import run_all
from dynsel.cli.shared import check_writable, gathered_warnings, read_panel
from dynsel.errors import PanelError, about, in_words, warn
from dynsel.exhibits.comparison import Comparison
from dynsel.exhibits.markup import text
from dynsel.exhibits.side_by_side import side_by_side_table
from dynsel.panel.roles import ROLES
from dynsel.registry import ENTRIES, Entry, chosen
from dynsel.results.methods import ADJUSTED, PAPER
from dynsel.results.result import Result
from dynsel.runtime.atomic import together, write_text


def estimate_file(
    file: Path, out: Path, methods: Sequence[str] | None, balanced: int | None, **options: Any
) -> str:
    """Returns what to print."""
    check_writable(out)
    default = ADJUSTED if options["adjust"] else PAPER
    entries = chosen(methods or default.key, [options["controls"]], options["adjust"])
    inputs = [file, *filter(None, [options["distance"]])]
    with gathered_warnings() as warned:
        _check_taken(options, entries)
        table = read_panel(file, options)
        options |= {"distance": _read_distance(options["distance"]), "progress": True}
        of_the_file = list(warned)
        with about(file):
            fits = {entry.method.key: entry.run(table, options) for entry in entries}
    results = {key: _with_warnings(fit, of_the_file) for key, fit in fits.items()}
    if len(results) == 1:
        summary = _write_one(results.popitem()[1], balanced, out, inputs)
    else:
        comparison = Comparison(list(results.values()), options["outcome"], options["weights"])
        summary = _write_several(comparison, balanced, out, inputs)
    return f"{summary}\n\nThe results are in {out}{os.sep}."


def _check_taken(options: Mapping[str, Any], entries: Sequence[Entry]) -> None:
    """A column that no chosen estimator would read is an error, and such a setting a warning."""
    for name in changed_options(options):
        takers = [e.method.key for e in ENTRIES.values() if name in e.arguments(options)]
        if not takers or any(entry.method.key in takers for entry in entries):
            continue
        message = f"`{name}` is only for `methods` {in_words(dict.fromkeys(takers))}"
        if name in ROLES:
            raise PanelError(f"{message}. Choose one of those, or leave it out.")
        warn(f"{message}, and so has no effect here.")


def _with_warnings(result: Result, of_the_file: Sequence[str]) -> Result:
    return replace(result, warnings=tuple(dict.fromkeys([*of_the_file, *result.warnings])))


def _write_one(result: Result, balanced: int | None, out: Path, inputs: list[Path]) -> str:
    summary = result.summary()
    with together(out, keep=inputs, stale=outputs.EVERY_FILE) as folder:
        run_all(list(outputs.result_tasks(result, balanced, folder)))
        write_text(f"{summary}\n", folder / outputs.SUMMARY)
    return summary


def _write_several(
    comparison: Comparison, balanced: int | None, out: Path, inputs: list[Path]
) -> str:
    """Each estimator gets a subfolder, with what it would write alone."""
    results = {result.estimator.key: result for result in comparison.results}
    summaries = {key: result.summary() for key, result in results.items()}
    summary = "\n\n\n".join([*summaries.values(), text(side_by_side_table(comparison))])
    stale = [str(Path(key, name)) for key in ("", *results) for name in outputs.EVERY_FILE]
    with together(out, keep=inputs, stale=stale) as folder:
        tasks = list(outputs.comparison_tasks(comparison, folder))
        for key, result in results.items():
            write_text(f"{summaries[key]}\n", folder / key / outputs.SUMMARY)
            tasks += outputs.result_tasks(result, balanced, folder / key)
        run_all(tasks)
        write_text(f"{summary}\n", folder / outputs.SUMMARY)
    return summary


def _read_distance(path: Path | None) -> np.ndarray | pd.DataFrame | None:
    if path is None:
        return None
    if path.suffix.lower() == ".parquet":
        from dynsel.distance.stored import load_distance  # which imports Numba

        return load_distance(path)
    try:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False).astype(np.float32, copy=False)
    except (OSError, ValueError, EOFError) as error:
        raise PanelError(
            f"{path}: This cannot be read as distances. Give an array from numpy.save, in sorted "
            "unit order, or the workflow's distance.parquet."
        ) from error
