"""Read a few variables of a large Stata file in little memory."""

import struct
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.columns import match_names
from dynsel.panel.reading.stata_aliases import in_older_format
from dynsel.runtime.synthetic import SIMULATED, SYNTHETIC, marked

CHUNK_ROWS = 50_000
OPENING_TAG, CLOSING_TAG = b"<stata_dta>", b"</stata_dta>"


def read_stata(path: Path, variables: Sequence[str], dates: bool = False) -> pd.DataFrame:
    """Codes, not value labels, under the names asked for whatever their case in the file.

    Unless `dates` are asked for, a year with a date format is still a year.
    """
    with in_older_format(path, variables) as readable:
        return _read(readable, variables, dates)


def _read(path: Path, variables: Sequence[str], dates: bool) -> pd.DataFrame:
    options = {"convert_dates": dates, "convert_categoricals": False, "chunksize": CHUNK_ROWS}
    try:
        _check_ending(path)
        with pd.read_stata(path, iterator=True) as reader:
            names = match_names(variables, list(reader.variable_labels()))
            label = reader.data_label
            synthetic = SIMULATED if label == SIMULATED else label.startswith(SYNTHETIC)
        with pd.read_stata(path, columns=names, **options) as reader:
            chunks = list(reader)
    except PanelError:
        raise
    except (ValueError, OSError, struct.error, LookupError) as error:
        raise PanelError(
            "The file is truncated, or is not a Stata file. Download or export it again."
        ) from error
    if not chunks:
        raise PanelError("The file has no rows. Download or export it again.")
    return marked(pd.concat(chunks, ignore_index=True).set_axis(variables, axis=1), synthetic)


def _check_ending(path: Path) -> None:
    """pandas notices a cut inside the data, but not one after it."""
    with path.open("rb") as file:
        tagged = file.read(len(OPENING_TAG)) == OPENING_TAG
        file.seek(max(0, path.stat().st_size - 64))
        if tagged and CLOSING_TAG not in file.read():
            raise ValueError("no closing tag")
