"""`dynsel describe` and `dynsel selection`: look at a panel before any estimate."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from dynsel.cli.arguments import FIGURE_FORMATS, TABLE_FORMATS
from dynsel.cli.estimate import check_writable, gathered_warnings, read_panel
from dynsel.cli.outputs import TYPESET_FORMATS, file_names
from dynsel.errors import errors_about
from dynsel.panel.reading.request import Dialect
from dynsel.panel.reading.table import read_table
from dynsel.panel.roles import Roles
from dynsel.pipeline.reruns.stale import replacing_run
from dynsel.reporting.first_look.description import describe
from dynsel.reporting.first_look.selection import selection
from dynsel.reporting.writing import Rendered
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import WRITERS
from dynsel.runtime.validation import from_options


def describe_file(
    file: Path, out: Path | None, tables: Sequence[str], figures: Sequence[str], **options: Any
) -> str:
    """Describe the panel in `file`, write to any folder `out`, and return what to print."""
    if out is not None:
        check_writable(out)
    # Unlike `read_panel`, this accepts a table whose gaps would cost it every unit.
    with gathered_warnings(), errors_about(file):
        table = read_table(file, from_options(options, Roles), from_options(options, Dialect))
        description = describe(table, **_library_arguments(options))
    summary = description.summary()
    if out is None:
        return summary

    contents = {
        "describe_cohorts": description.table(),
        "describe_units_kept": description.settings_table(),
        "describe_paths": description.paths,
        "describe_dropped": description.dropped,
    }
    return _write("describe", description, summary, contents, file, out, tables, figures)


def selection_file(
    file: Path, out: Path | None, tables: Sequence[str], figures: Sequence[str], **options: Any
) -> str:
    """Test for selection in `file`, write to any folder `out`, and return what to print."""
    if out is not None:
        check_writable(out)
    with gathered_warnings():
        table = read_panel(file, options)
        with errors_about(file):
            found = selection(table, **_library_arguments(options))
    summary = found.summary()
    if out is None:
        return summary

    contents = {"selection": found.table(), "selection_fifths": found.fifths}
    return _write("selection", found, summary, contents, file, out, tables, figures)


def _write(
    command: str,
    found: Any,
    summary: str,
    contents: Mapping[str, Rendered | pd.DataFrame],
    file: Path,
    out: Path,
    tables: Sequence[str],
    figures: Sequence[str],
) -> str:
    """Replace a command's files in `out` with those of what it `found`. Return what to print."""
    possible = _possible_files(command, contents)
    with gathered_warnings(), replacing_run(out, command, possible, [file]) as folder:
        write_text(f"{summary}\n", folder / f"{command}.txt")
        _write_tables(contents, folder, tables)
        if paths := [folder / f"{command}.{ending}" for ending in figures if ending != "none"]:
            # These are slow to import.
            from dynsel.reporting.first_look.figures import description_figure, selection_figure
            from dynsel.results.plots.drawing import save_figure

            draw = description_figure if command == "describe" else selection_figure
            save_figure(draw(found), *paths)
    return f"{summary}\n\nThe results are in {out}{os.sep}."


def _library_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the options that only say how to read the file."""
    for_reading = {field.name for field in fields(Dialect)}
    return {name: value for name, value in options.items() if name not in for_reading}


def _possible_files(command: str, contents: Mapping[str, object]) -> list[str]:
    """List every file that a command can write, so that those of an earlier run can go."""
    tables = file_names(list(contents), [*TABLE_FORMATS, *TYPESET_FORMATS])
    return [*tables, *file_names([command], FIGURE_FORMATS)]


def _write_tables(
    contents: Mapping[str, Rendered | pd.DataFrame], folder: Path, formats: Sequence[str]
) -> None:
    """Write each table in these formats, and each rendered one as LaTeX and HTML too."""
    for name, table in contents.items():
        if isinstance(table, Rendered):
            table.save(*(folder / f"{name}.{ending}" for ending in (*formats, *TYPESET_FORMATS)))
        else:
            for ending in formats:
                WRITERS[f".{ending}"](table, folder / f"{name}.{ending}")
