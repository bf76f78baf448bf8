"""`dynsel estimate`: from a file to a folder of results."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dynsel.cli.forks import Task, run_all
from dynsel.cli.outputs import EVERY_FILE, SUMMARY, Outputs
from dynsel.cli.shared import check_taken, check_writable, gathered_warnings, read_panel
from dynsel.errors import PanelError, about
from dynsel.estimators.registry import Entry, chosen, keys
from dynsel.panel.periods import Span
from dynsel.pipeline.reruns.stale import replacing_run
from dynsel.reporting.groups.report import Groups
from dynsel.reporting.groups.run import by_group
from dynsel.reporting.side_by_side import table as side_by_side
from dynsel.results.methods import ADJUSTED, PAPER
from dynsel.results.result import Result
from dynsel.runtime.atomic import write_text


class Findings(NamedTuple):
    """What one method gives."""

    result: Result
    groups: Groups | None

    def summary(self, event_times: Span | None) -> str:
        parts = (part for part in (self.result, self.groups) if part is not None)
        return "\n\n".join(part.summary(event_times=event_times) for part in parts)

    def tasks(self, outputs: Outputs, folder: Path) -> list[Task]:
        by_group = [] if self.groups is None else outputs.of_groups(self.groups, folder)
        return [*outputs.of_result(self.result, folder), *by_group]


def estimate_file(
    file: Path, out: Path, methods: Sequence[str] | None, by: str | None, **options: Any
) -> str:
    """Returns what to print."""
    check_writable(out)
    default = ADJUSTED if options["adjust"] else PAPER
    entries = chosen(methods or default.key, [options["controls"]], options["adjust"])
    figures = [ending for ending in options["figures"] if ending != "none"]
    shown = {name: options.pop(name) for name in ("event_times", "stars", "digits")}
    outputs = Outputs(options["tables"], figures, options["balanced"], **shown)
    inputs = [file, *filter(None, [options["distance"]])]
    with gathered_warnings() as warned:
        check_taken(options, entries)
        table = read_panel(file, options, by)
        options |= {"distance": _read_distance(options["distance"]), "progress": True}
        of_the_file = list(warned)
        with about(file):
            found = {e.method.key: _estimate(e, table, options, by, of_the_file) for e in entries}
        summary = _write(found, outputs, out, inputs)
    return f"{summary}\n\nThe results are in {out}{os.sep}."


def _estimate(
    entry: Entry, table: pd.DataFrame, options: Mapping[str, Any], by: str | None, warned: list[str]
) -> Findings:
    """`warned` are the warnings about the file, which the result takes on."""
    result = entry.run(table, options)
    result = replace(result, warnings=tuple(dict.fromkeys([*warned, *result.warnings])))
    if by is None:
        return Findings(result, None)
    return Findings(result, by_group(entry.function(), table, by, **entry.arguments(options)))


def _write(found: dict[str, Findings], outputs: Outputs, out: Path, inputs: list[Path]) -> str:
    """Of several methods, each gets a subfolder with what it would write alone."""
    folders = {key if len(found) > 1 else "": each for key, each in found.items()}
    summaries = {key: each.summary(outputs.event_times) for key, each in folders.items()}
    possible = [Path(key, name).as_posix() for key in ("", *keys()) for name in EVERY_FILE]
    with replacing_run(out, "estimate", possible, inputs) as folder:
        tasks = [
            task for key, each in folders.items() for task in each.tasks(outputs, folder / key)
        ]
        if len(found) > 1:
            results = [each.result for each in found.values()]
            tasks += outputs.of_several(results, folder)
            summaries[""] = "\n\n\n".join(
                [*summaries.values(), str(side_by_side(results, "window", **outputs.look))]
            )
        run_all(tasks)
        for key, summary in summaries.items():
            write_text(f"{summary}\n", folder / key / SUMMARY)
    return summaries[""]


def _read_distance(path: Path | None) -> np.ndarray | pd.DataFrame | None:
    if path is None:
        return None
    if path.suffix.lower() == ".parquet":
        from dynsel.estimators.paper.distance.stored import load_distance  # which imports Numba

        return load_distance(path)
    try:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False).astype(np.float32, copy=False)
    except (OSError, ValueError, EOFError) as error:
        raise PanelError(
            f"{path}: This cannot be read as distances. Give an array from numpy.save, in sorted "
            "unit order, or the workflow's distance.parquet."
        ) from error
