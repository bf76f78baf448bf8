"""Read a few variables of a large Stata file in little memory.

The costly rules that ingest the sources import this module, so its imports are kept few. Dates
are converted in `stata_dates`.
"""

import mmap
import shutil
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.columns import match_names, plain_name
from dynsel.runtime.atomic import private_folder
from dynsel.runtime.synthetic import SIMULATED, SYNTHETIC, marked

CHUNK_ROWS = 50_000
OPENING_TAG = b"<stata_dta>"
CLOSING_TAG = b"</stata_dta>"

_BEFORE_RELEASE = b"<stata_dta><header><release>"
_OLDER_RELEASE = {b"120": b"118", b"121": b"119"}
_ALIAS = 65525  # a variable's type, whose values lie in another frame
_WIDTHS = {_ALIAS: 0, 32768: 8, 65526: 8, 65527: 4, 65528: 4, 65529: 2, 65530: 1}  # in bytes
_NAME_BYTES = 129
_HOW_TO_SAVE = "In Stata, run frunalias, and then: saveold FILE, version(14)."


def read_stata(path: Path, variables: Sequence[str], dates: bool = False) -> pd.DataFrame:
    """Read these variables, or all if none is named, as codes rather than value labels.

    The columns take the names given, whatever their case in the file. A variable with a date format
    stays a number unless `dates` is set.
    """
    with in_older_format(path, variables) as readable:
        return _read(readable, variables, dates)


def stata_labels(path: Path, variable: str) -> dict[float, str]:
    """Return a variable's value labels, for the codes that occur in it."""
    with in_older_format(path, [variable]) as readable:
        codes = _read(readable, [variable], dates=False)[variable]
        try:
            with warnings.catch_warnings(
                action="ignore"
            ):  # pandas warns that chunks' labels differ
                shown = _read(readable, [variable], dates=False, labels=True)[variable]
        except PanelError:  # the codes were just read, so only a repeated label can be at fault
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
    """Raise if the file is cut short after its data, which pandas would not notice."""
    with path.open("rb") as file:
        tagged = file.read(len(OPENING_TAG)) == OPENING_TAG
        file.seek(max(0, path.stat().st_size - 64))
        if tagged and CLOSING_TAG not in file.read():
            raise ValueError("no closing tag")


# Stata 18's formats, which pandas refuses


@contextmanager
def in_older_format(path: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a path that pandas can read: the file itself, or a copy in an older format.

    Formats 120 and 121 are 118 and 119 plus alias variables, whose values lie in another frame. In
    the copy, each alias is empty text. Raise if one of `names` is an alias.
    """
    with path.open("rb") as file:
        opening = file.read(len(_BEFORE_RELEASE))
        release = file.read(3)
    if opening != _BEFORE_RELEASE or not release.isdigit() or int(release) < 120:
        yield path
        return
    with private_folder() as folder:
        copy = shutil.copyfile(path, Path(folder, "older.dta"))
        try:
            with copy.open("r+b") as opened, mmap.mmap(opened.fileno(), 0) as content:
                aliases = _rewrite_as_older(content, release)
        except (LookupError, ValueError) as error:
            raise PanelError(
                f"This file, in Stata's format {int(release)}, cannot be read. {_HOW_TO_SAVE}"
            ) from error
        if used := [name for name in names if plain_name(name) in map(plain_name, aliases)]:
            raise PanelError(f"{used[0]!r} is an alias, kept in another frame. {_HOW_TO_SAVE}")
        yield copy


def _rewrite_as_older(content: mmap.mmap, release: bytes) -> list[str]:
    """Rewrite a file's header in place as the older format. Return the aliases' names."""

    def after(tag: bytes) -> int:
        return content.find(tag) + len(tag)

    def numbers(start: int, count: int, size: int) -> list[int]:
        return np.frombuffer(content[start : start + count * size], f"{order}u{size}").tolist()

    content[len(_BEFORE_RELEASE) : len(_BEFORE_RELEASE) + 3] = _OLDER_RELEASE[release]
    order = "<" if content[after(b"<byteorder>")] == ord("L") else ">"
    (variables,) = numbers(after(b"<K>"), 1, 2 if release == b"120" else 4)
    (rows,) = numbers(after(b"</K><N>"), 1, 8)
    sections = numbers(after(b"<map>"), 14, 8)  # where each of the file's sections starts
    start = sections[2] + len(b"<variable_types>")
    types = numbers(start, variables, 2)
    width = sum(_WIDTHS.get(kind, kind) for kind in types)
    if sections[10] - sections[9] != rows * width + len(b"<data></data>"):
        raise ValueError("the rows have another width")
    aliases = np.flatnonzero(np.equal(types, _ALIAS)).tolist()
    for number in aliases:
        content[start + 2 * number : start + 2 * number + 2] = bytes(2)
    names = (sections[3] + len(b"<varnames>") + _NAME_BYTES * number for number in aliases)
    return [content[name : name + _NAME_BYTES].partition(b"\0")[0].decode() for name in names]
