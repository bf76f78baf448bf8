"""Read a few variables of a large Stata file in little memory."""

import struct
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dynsel.errors import PanelError, warn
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


def stata_labels(path: Path, variable: str) -> dict[float, str]:
    """The value labels of the codes that the variable has."""
    with in_older_format(path, [variable]) as readable:
        codes = _read(readable, [variable], dates=False)[variable]
        try:
            with warnings.catch_warnings(action="ignore"):  # that the chunks' categories differ
                shown = _read(readable, [variable], dates=False, labels=True)[variable]
        except PanelError:  # which is all that pandas can refuse in a file that it has just read
            warn(f"Several codes of {variable!r} share a label, so the groups go by their codes.")
            return {}
    by_code = shown.astype(object).groupby(codes).first()
    return {code: text for code, text in by_code.items() if isinstance(text, str) and text != code}


def _read(path: Path, variables: Sequence[str], dates: bool, labels: bool = False) -> pd.DataFrame:
    options = {"convert_dates": dates, "convert_categoricals": labels, "chunksize": CHUNK_ROWS}
    try:
        _check_ending(path)
        with pd.read_stata(path, iterator=True) as reader:
            variables = variables or list(reader.variable_labels())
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
