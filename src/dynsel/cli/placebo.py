"""`dynsel placebo`: from a file to a folder with the placebo's table and figure."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dynsel.cli.arguments import FIGURE_FORMATS, TABLE_FORMATS
from dynsel.cli.shared import check_writable, gathered_warnings, read_panel
from dynsel.errors import about
from dynsel.estimators.placebo.defaults import METHODS
from dynsel.estimators.placebo.plot import placebo_figure
from dynsel.estimators.placebo.run import placebo
from dynsel.pipeline.reruns.stale import replacing_run
from dynsel.results.plots.drawing import save_figure
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import WRITERS


def placebo_file(
    file: Path,
    out: Path,
    methods: Sequence[str] | None,
    tables: Sequence[str],
    figures: Sequence[str],
    **options: Any,
) -> str:
    """Returns what to print. Its files can share a folder with those of `dynsel estimate`."""
    check_writable(out)
    with gathered_warnings() as warned:
        table = read_panel(file, options)
        with about(file):
            result = placebo(table, methods=methods or METHODS, **options)
    summary = replace(result, warnings=tuple(dict.fromkeys(warned))).summary()
    possible = [f"placebo.{ending}" for ending in (*TABLE_FORMATS, *FIGURE_FORMATS)]
    possible += [f"placebo_draws.{ending}" for ending in TABLE_FORMATS]
    with gathered_warnings(), replacing_run(out, "placebo", possible, [file]) as folder:
        write_text(f"{summary}\n", folder / "placebo.txt")
        for ending in tables:
            WRITERS[f".{ending}"](result.table, folder / f"placebo.{ending}")
            WRITERS[f".{ending}"](result.draws, folder / f"placebo_draws.{ending}")
        if paths := [folder / f"placebo.{ending}" for ending in figures if ending != "none"]:
            save_figure(placebo_figure(result.table, result.level), *paths)
    return f"{summary}\n\nThe results are in {out}{os.sep}."
