"""Checked access to the columns of a long table, with errors that name the rows."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, suggestion
from dynsel.panel.spellings import respelled, respellings

# A reader gives its index one of these names, so that errors point into the file itself.
FILE_LINE, SHEET_ROW = "dynsel:line", "dynsel:row"
DATA_ROW = "dynsel:data row"  # for a part of a table, with its rows' numbers in the whole
ROW_NUMBERS = (FILE_LINE, SHEET_ROW, DATA_ROW)

MISSING = ("", ".", "na", "n/a", "#n/a", "nan", "null")


class MissingVariable(PanelError):
    """A file lacks a column, and so may not be the one that is meant."""


def column(data: pd.DataFrame, name: Any) -> pd.Series:
    return respelled(as_written(data, name))


def as_written(data: pd.DataFrame, name: Any) -> pd.Series:
    """Take a column without merging the labels that look alike."""
    if isinstance(name, list | tuple) and len(name) == 1 and isinstance(name[0], str):
        (name,) = name
    if not isinstance(name, Hashable):
        given = repr(name) if isinstance(name, list) else f"a {type(name).__name__}"
        raise PanelError(f"The name of one column is needed, and {given} was given in its place.")
    if name not in data.columns:
        raise PanelError(f"There is no column {name!r}. {suggestion(name, data.columns)}")
    if list(data.columns).count(name) > 1:
        raise PanelError(f"Several columns are named {name!r}. Rename all but one.")
    return data[name]


def plain_name(name: str) -> str:
    """What is left of a name without its letter case and its stray or invisible spaces."""
    visible = unicodedata.normalize("NFC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(visible.casefold().split())


def match_names(wanted: Sequence[str], present: Sequence[str]) -> list[str]:
    """The file's spelling of each name: the exact one, or else up to case and spaces."""
    names = []
    for name in wanted:
        alike = [found for found in present if plain_name(found) == plain_name(name)]
        matches = [found for found in alike if found == name] or alike
        if not matches:
            raise MissingVariable(
                f"The variable {name!r} is missing. Check that this is the right file, with the "
                f"names in one row. {suggestion(name, present)}"
            )
        if len(matches) > 1:
            raise PanelError(f"Several variables are named {name!r}. Rename all but one.")
        names.append(matches[0])
    return names


def is_number(values: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(values):
        return values.notna().to_numpy()
    if _is_dated(values):
        return np.zeros(len(values), bool)
    rows, distinct = pd.factorize(values)
    return np.append(pd.to_numeric(distinct.astype(str), errors="coerce").notna(), False)[rows]


def distinct_values(values: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Each row's position among the column's distinct values, and those, any missing one last.

    Checks on the distinct values are far quicker than checks on the rows.
    """
    rows, distinct = pd.factorize(values)
    rows, found = _narrow(rows, len(distinct)), pd.Series(distinct, name=values.name)
    if (missing := rows < 0).any():
        rows[missing] = len(found)
        found = pd.concat([found, values.iloc[[missing.argmax()]]], ignore_index=True)
    return rows, found


def is_written(values: pd.Series, words: Sequence[str]) -> np.ndarray:
    """Where the value is one of these words, in any letter case. Give it distinct values.

    A whole number counts as its digits, so that 1.00 is "1".
    """
    return np.array([_word(value) in words for value in values], bool)


def _word(value: object) -> str:
    text = str(value).strip().lower()
    with suppress(ValueError):
        return repr(float(text) + 0.0).removesuffix(".0")  # the sum turns -0.0 into 0.0
    return text


def as_numbers(values: pd.Series) -> np.ndarray:
    """The values as floats, NaN where missing. Text and dates are errors."""
    if _is_dated(values):
        raise PanelError(f"Column {values.name!r} holds dates or durations. It needs numbers.")
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return values.to_numpy(np.float64)
    if not pd.api.types.is_numeric_dtype(values):
        values = values.astype(object)
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    refuse_text(values, np.isnan(numbers) & values.notna().to_numpy())
    return numbers


def refuse_text(values: pd.Series, is_text: np.ndarray) -> None:
    if (rows := np.flatnonzero(is_text)).size:
        found = listing(rows, show=lambda r: f"{values.iloc[r]!r} in {row_names(values.index, r)}")
        raise PanelError(
            f"Column {values.name!r} has text in {rows.size:,} of its rows: {found}. "
            "Write plain numbers, all with the same decimal mark. If the text marks a missing "
            "value, name it in `na_values` when the file is read."
        )


def refuse_rows(
    values: pd.Series, bad: np.ndarray, cause: str, fix: str = "Correct or remove those rows."
) -> None:
    if bad.any():
        raise PanelError(f"{cause} in {row_names(values.index, *np.flatnonzero(bad))}. {fix}")


def row_names(index: pd.Index, *positions: int) -> str:
    """Such as "lines 7, 9" of a file, or "data row 3", counting from 1, of any other table."""
    kind, numbers = "data row", np.add(positions, 1)
    if index.name in ROW_NUMBERS:
        kind, numbers = str(index.name).partition(":")[2], index.to_numpy()[list(positions)]
    return f"{kind}{'s' * (len(positions) > 1)} {listing(numbers)}"


def sorted_codes(values: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Number the distinct values in sorted order, whatever the row order. Missing is -1."""
    if isinstance(values.dtype, pd.CategoricalDtype):  # the order of its categories is arbitrary
        values = values.astype(object).infer_objects()
    rows, distinct = pd.factorize(values)
    ranks, ordered = pd.factorize(distinct, sort=True)
    return _narrow(np.append(ranks, -1), len(ordered))[rows], ordered


def _narrow(codes: np.ndarray, count: int) -> np.ndarray:
    """The codes in the smallest signed type that holds `count`, to spare memory."""
    return codes.astype(np.min_scalar_type(-count - 1))


def spelling_warnings(data: pd.DataFrame, name: Any) -> list[str]:
    """Name the spellings that count as one label, and those that part a label's rows."""
    values = as_written(data, name)
    if not (changes := respellings(values)):
        return _parting_warnings(values)
    pairs = listing(f"{label!a} and {other!a}" for other, label in changes.items())
    return [
        f"Column {values.name!r} has look-alike values, which count as the same: {pairs}. They "
        "differ only by no-break spaces, or in how an accent is stored.",
        *_parting_warnings(respelled(values)),
    ]


def _parting_warnings(values: pd.Series) -> list[str]:
    spellings = defaultdict(list)
    for label in [] if pd.api.types.is_numeric_dtype(values) else values.unique():
        if isinstance(label, str):
            spellings[plain_name(unicodedata.normalize("NFKC", label)).rstrip(".")].append(label)
    alike = [" and ".join(map(ascii, sorted(s))) for s in spellings.values() if len(s) > 1]
    if not alike:
        return []
    return [
        f"Column {values.name!r} has look-alike values, which count as different: "
        f"{listing(sorted(alike))}. If they mean the same, spell them alike."
    ]


def absence_warnings(values: pd.Series) -> list[str]:
    """A label such as NA may be a real code, so it is kept. More often it stands for none."""
    labels = [] if pd.api.types.is_numeric_dtype(values) else values.unique()
    words = (*MISSING, "<na>")
    if not (found := [x for x in labels if isinstance(x, str) and x.strip().lower() in words]):
        return []
    return [
        f"In column {values.name!r}, {listing(sorted(found), show=repr)} counts as a label like "
        "any other. If it means missing, make it so, or name it in `na_values`."
    ]


def _is_dated(values: pd.Series) -> bool:
    return values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype)
