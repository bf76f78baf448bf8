"""Put a note in an exhibit's place, if the panel cannot give that exhibit.

A check that a panel refuses must not cost a study its estimates and its page. Snakemake needs each
of a job's outputs, so the note goes in every one of them.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from textwrap import wrap

import pandas as pd

from dynsel.errors import PanelError, PanelWarning, warn
from dynsel.reporting import latex
from dynsel.results.plots.drawing import journal_style, new_figure, save_figure
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import write_csv

_WIDTH = 6.5  # of the figure, in inches
_LINE_HEIGHT = 0.2
_LINE_CHARACTERS = 95


@contextmanager
def noting_refusal(subject: str, *paths: str | Path) -> Iterator[None]:
    """Turn a `PanelError` in the block into a warning, and a note in each of the block's files."""
    try:
        yield
    except PanelError as error:
        note = f"This study lacks {subject}. {error}"
        warn(note)
        for path in map(Path, paths):
            _write_note(note, path)


@contextmanager
def warnings_about(subject: str | Path) -> Iterator[None]:
    """Put a subject before each of the block's warnings, as the page lists all steps' together."""
    with warnings.catch_warnings(record=True, action="always", category=PanelWarning) as caught:
        yield
    warn(*(f"{subject}: {warning.message}" for warning in caught))


def _write_note(note: str, path: Path) -> None:
    """Write a note in the format of the path's ending."""
    if path.suffix == ".csv":
        write_csv(pd.DataFrame({"refusal": [note]}), path)
    elif path.suffix == ".tex":
        write_text(f"{latex.escape(note)}\n", path)
    elif path.suffix == ".html":
        in_ascii = escape(note).encode("ascii", "xmlcharrefreplace").decode()
        write_text(f'<p class="refusal">{in_ascii}</p>\n', path)
    else:
        lines = wrap(note, _LINE_CHARACTERS)
        with journal_style():
            figure = new_figure(_WIDTH, _LINE_HEIGHT * (len(lines) + 1), interactive=False)
            figure.text(0.01, 0.5, "\n".join(lines), verticalalignment="center")
        save_figure(figure, path)
