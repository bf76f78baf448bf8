"""`dynsel estimate` and `dynsel placebo`: read a panel's file, and write a folder of results."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsel.cli.arguments import FIGURE_FORMATS, TABLE_FORMATS, as_flags, changed_options
from dynsel.cli.forks import Task, run_all
from dynsel.cli.outputs import EVERY_FILE, SUMMARY, Outputs
from dynsel.cli.robustness import Robustness, check_robustness
from dynsel.errors import PanelError, PanelWarning, errors_about, in_words, warn
from dynsel.estimators.placebo.defaults import METHODS as PLACEBO_METHODS
from dynsel.estimators.registry import ENTRIES, Entry, chosen, keys
from dynsel.panel.reading.own_panel import read_own_panel
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.roles import ROLES, SAMPLE
from dynsel.pipeline.reruns.stale import replacing_run
from dynsel.reporting import side_by_side
from dynsel.reporting.groups.report import Groups
from dynsel.reporting.groups.run import by_group
from dynsel.results.methods import ADJUSTED, PAPER
from dynsel.results.result import Result
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import WRITERS
from dynsel.runtime.validation import from_options


def estimate_file(
    file: Path, out: Path, methods: Sequence[str] | None, by: str | None, **options: Any
) -> str:
    """Run each method on the panel in `file`, write the folder `out`, and return what to print."""
    check_writable(out)
    default = ADJUSTED if options["adjust"] else PAPER
    entries = chosen(methods or default.key, [options["controls"]], options["adjust"])
    outputs = Outputs(
        tables=options["tables"],
        figures=[ending for ending in options["figures"] if ending != "none"],
        balanced=options["balanced"],
        event_times=options.pop("event_times"),
        stars=options.pop("stars"),
        digits=options.pop("digits"),
    )
    inputs = [file, options["distance"]] if options["distance"] else [file]
    results = {}
    groups = {}
    checks = {}
    with gathered_warnings() as warned:
        check_taken(options, entries)
        table = read_panel(file, options, by)
        options |= {"distance": _read_distance(options["distance"]), "progress": True}
        file_warnings = list(warned)
        with errors_about(file):
            for entry in entries:
                key = entry.method.key
                result = entry.run(table, options)
                messages = dict.fromkeys([*file_warnings, *result.warnings])
                results[key] = replace(result, warnings=tuple(messages))
                if by is not None:
                    groups[key] = by_group(entry.function(), table, by, **entry.arguments(options))
                checks[key] = check_robustness(entry, result, table, options, outputs.event_times)
        summary = _write_estimates(results, groups, checks, outputs, out, inputs)
    reports = filter(None, [each.report() for each in checks.values()])
    return "\n\n".join([summary, *reports, f"The results are in {out}{os.sep}."])


def _write_estimates(
    results: Mapping[str, Result],
    groups: Mapping[str, Groups],
    checks: Mapping[str, Robustness],
    outputs: Outputs,
    out: Path,
    inputs: list[Path],
) -> str:
    """Replace an earlier run's files in `out`, but never the `inputs`. Return the whole summary.

    `results`, `groups` and `checks` are by the methods' keys. Of several methods, each gets a
    subfolder with what it would write alone, and `out` itself gets their comparison.
    """
    has_several = len(results) > 1
    summaries = {}
    for key, result in results.items():
        summaries[key] = result.summary(event_times=outputs.event_times)
        if key in groups:
            summaries[key] += "\n\n" + groups[key].summary(event_times=outputs.event_times)
    sections = list(summaries.values())

    possible = [Path(key, name).as_posix() for key in ("", *keys()) for name in EVERY_FILE]
    with replacing_run(out, "estimate", possible, inputs) as folder:
        tasks: list[Task] = []
        for key, result in results.items():
            own_folder = folder / key if has_several else folder
            tasks += outputs.of_result(result, own_folder)
            tasks += outputs.of_robustness(checks[key], result, own_folder)
            if key in groups:
                tasks += outputs.of_groups(groups[key], own_folder)
        every = list(results.values())
        tasks += outputs.before_and_after(every, folder)
        if has_several:
            tasks += outputs.of_several(every, folder)
            sections.append(str(side_by_side.table(every, "window", **outputs.table_options)))
            for key, summary in summaries.items():
                write_text(f"{summary}\n", folder / key / SUMMARY)
        run_all(tasks)
        whole_summary = "\n\n\n".join(sections)
        write_text(f"{whole_summary}\n", folder / SUMMARY)
    return whole_summary


def _read_distance(path: Path | None) -> np.ndarray | pd.DataFrame | None:
    """Read the file of --distance, if one is given."""
    if path is None:
        return None
    if path.suffix.lower() == ".parquet":
        from dynsel.estimators.paper.distances import load_distance

        return load_distance(path)
    try:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False).astype(np.float32, copy=False)
    except (OSError, ValueError, EOFError) as error:
        raise PanelError(
            f"{path}: This cannot be read as distances. Give an array from numpy.save, in sorted "
            "unit order, or the workflow's distance.parquet."
        ) from error


def placebo_file(
    file: Path,
    out: Path,
    methods: Sequence[str] | None,
    tables: Sequence[str],
    figures: Sequence[str],
    **options: Any,
) -> str:
    """Run the placebo on the panel in `file`, write to the folder `out`, and return what to print.

    Its files can share a folder with those of `dynsel estimate`.
    """
    # These import Matplotlib, which an estimate with no figures should not wait for.
    from dynsel.estimators.placebo.plot import placebo_figure
    from dynsel.estimators.placebo.run import placebo
    from dynsel.results.plots.drawing import save_figure

    check_writable(out)
    for_reading = {field.name for field in fields(Dialect)}
    arguments = {name: value for name, value in options.items() if name not in for_reading}
    with gathered_warnings() as warned:
        table = read_panel(file, options)
        with errors_about(file):
            result = placebo(table, methods=methods or PLACEBO_METHODS, **arguments)
    summary = replace(result, warnings=tuple(dict.fromkeys(warned))).summary()

    possible = [f"placebo.{ending}" for ending in (*TABLE_FORMATS, *FIGURE_FORMATS)]
    possible += [f"placebo_draws.{ending}" for ending in TABLE_FORMATS]
    with gathered_warnings(), replacing_run(out, "placebo", possible, [file]) as folder:
        write_text(f"{summary}\n", folder / "placebo.txt")
        for ending in tables:
            write = WRITERS[f".{ending}"]
            write(result.table, folder / f"placebo.{ending}")
            write(result.draws, folder / f"placebo_draws.{ending}")
        if paths := [folder / f"placebo.{ending}" for ending in figures if ending != "none"]:
            save_figure(placebo_figure(result.table, result.level), *paths)
    return f"{summary}\n\nThe results are in {out}{os.sep}."


def check_writable(out: Path) -> None:
    """Raise if the folder could not be written, so that no long estimate is wasted."""
    nearest = next(path for path in (out, *out.parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise PanelError(f"{nearest}: This is not a folder that can be written to. Change --out.")


def check_taken(options: Mapping[str, Any], entries: Sequence[Entry]) -> None:
    """Refuse a column that no chosen estimator would read, and warn of such a setting."""
    for name in changed_options(options):
        takers = [entry.method.key for entry in ENTRIES.values() if entry.accepts(name)]
        if not takers or any(entry.method.key in takers for entry in entries):
            continue
        message = f"`{name}` is only for `methods` {in_words(dict.fromkeys(takers))}"
        if name in ROLES:
            hint = " DiD takes its own, as `did_covariates`." if name == "covariates" else ""
            raise PanelError(f"{message}. Choose one of those, or leave it out.{hint}")
        warn(f"{message}, and so has no effect here.")


def read_panel(file: Path, options: Mapping[str, Any], by: str | None = None) -> pd.DataFrame:
    """Read the columns that the options name, in the file's dialect that they give."""
    dialect = from_options(options, Dialect)
    roles = from_options(options, Roles)
    sample = {name: options[name] for name in SAMPLE}
    return read_own_panel(file, roles, dialect, sample, by=by).table


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers the block's warnings, and print each once when the block ends.

    They go to standard error. One that an error's message already quotes is not printed.
    """
    messages: list[str] = []
    error_text = ""
    with warnings.catch_warnings(action="always", category=PanelWarning):
        warnings.showwarning = lambda message, *_, **__: messages.append(str(message))
        try:
            yield messages
        except PanelError as error:
            error_text = str(error)
            raise
        finally:
            for message in dict.fromkeys(messages):
                if message not in error_text:
                    print(f"Warning: {as_flags(message)}", file=sys.stderr)
