"""Take checked columns from a user's long table, with errors that name the rows."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, suggestion

# A DataFrame of pandas or polars, an Arrow table, or anything else that offers Arrow's stream.
TableLike = Any

# A reader gives its index one of these names, so that errors point into the file itself.
FILE_LINE = "dynsel:line"
SHEET_ROW = "dynsel:row"
DATA_ROW = "dynsel:data row"  # for a part of a table, with its rows' numbers in the whole
ROW_NUMBERS = (FILE_LINE, SHEET_ROW, DATA_ROW)

# The words for a missing value, in lower case.
MISSING = ("", ".", "na", "n/a", "#n/a", "nan", "null")

# The no-break spaces: of the usual width, a digit's, a narrow one, and two of no width.
_NO_BREAK = str.maketrans("\u00a0\u2007\u202f", "   ", "\ufeff\u2060")
_TEXT = ("string", "mixed-integer", "categorical")


class MissingVariable(PanelError):
    """A file lacks a named column. Of several tables, it is then not the one that is meant."""


def as_frame(data: TableLike) -> pd.DataFrame:
    """Convert a table of any kind to a pandas DataFrame, with a named index as columns."""
    frame = data if isinstance(data, pd.DataFrame) else _from_arrow(data)
    if frame.empty:
        raise PanelError("There are no data. Give a table with one row per unit and period.")
    taken = {None, *ROW_NUMBERS, *frame.columns}
    levels = [level for level, name in enumerate(frame.index.names) if name not in taken]
    return frame.reset_index(level=levels, allow_duplicates=True) if levels else frame


def _from_arrow(data: TableLike) -> pd.DataFrame:
    import pyarrow as pa

    if type(data).__name__ == "LazyFrame":
        data = data.collect()
    if isinstance(data, pd.Series) or not hasattr(data, "__arrow_c_stream__"):
        raise PanelError(
            f"The data are of type {type(data).__name__}. Give a DataFrame of pandas or polars, "
            "or an Arrow table, with one row per unit and period."
        )
    try:
        table = data.to_arrow() if hasattr(data, "to_arrow") else data
        # Floats, which integers with gaps would become, cannot hold long ids.
        return pa.table(table).to_pandas(integer_object_nulls=True)
    except pa.ArrowException as error:
        raise PanelError(
            f"The table cannot be made a pandas DataFrame ({error}). Keep only the columns in use."
        ) from error


# Columns and their values


def column(data: pd.DataFrame, name: Any) -> pd.Series:
    """Take a column by its name, with one spelling for each label."""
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
    """Reduce a name to lower case, without stray or invisible spaces."""
    visible = unicodedata.normalize("NFC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(visible.casefold().split())


def match_names(wanted: Sequence[str], present: Sequence[str]) -> list[str]:
    """Find the file's spelling of each name: exact, or else ignoring case and spaces."""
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
    """Mark the values that are numbers, or text that reads as a number."""
    if pd.api.types.is_numeric_dtype(values):
        return values.notna().to_numpy()
    if _holds_dates(values):
        return np.zeros(len(values), bool)
    rows, distinct = pd.factorize(values)
    return np.append(pd.to_numeric(distinct.astype(str), errors="coerce").notna(), False)[rows]


def distinct_values(values: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Return each row's position among the distinct values, and those values.

    A missing value comes last. Checking the distinct values is far quicker than checking the rows.
    """
    rows, distinct = pd.factorize(values)
    rows = _in_smallest_type(rows, len(distinct))
    found = pd.Series(distinct, name=values.name)
    if (missing := rows < 0).any():
        rows[missing] = len(found)
        found = pd.concat([found, values.iloc[[missing.argmax()]]], ignore_index=True)
    return rows, found


def is_written(values: pd.Series, words: Sequence[str]) -> np.ndarray:
    """Mark the values that are one of these words, in any letter case.

    A whole number counts as its digits, so that 1.00 is "1". This loops in Python, so pass it the
    distinct values rather than the rows.
    """
    return np.array([_as_word(value) in words for value in values], bool)


def _as_word(value: object) -> str:
    text = str(value).strip().lower()
    with suppress(ValueError):
        return repr(float(text) + 0.0).removesuffix(".0")  # the sum turns -0.0 into 0.0
    return text


def as_numbers(values: pd.Series) -> np.ndarray:
    """Convert a column to floats, with NaN where missing. Raise if it has text or dates."""
    if _holds_dates(values):
        raise PanelError(f"Column {values.name!r} holds dates or durations. It needs numbers.")
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return values.to_numpy(np.float64)
    if not pd.api.types.is_numeric_dtype(values):
        values = values.astype(object)
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    refuse_text(values, np.isnan(numbers) & values.notna().to_numpy())
    return numbers


def refuse_text(values: pd.Series, is_text: np.ndarray) -> None:
    """Raise if any row is marked as text, and quote the first few."""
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
    """Raise if any row is marked as bad, with the cause, the rows' numbers and the fix."""
    if bad.any():
        raise PanelError(f"{cause} in {row_names(values.index, *np.flatnonzero(bad))}. {fix}")


def row_names(index: pd.Index, *positions: int) -> str:
    """Name rows for a message: "lines 7, 9" of a file, or "data row 3" of any other table."""
    if index.name in ROW_NUMBERS:
        kind = str(index.name).removeprefix("dynsel:")
        numbers = index.to_numpy()[list(positions)]
    else:
        kind = "data row"
        numbers = np.add(positions, 1)
    plural = "s" if len(positions) > 1 else ""
    return f"{kind}{plural} {listing(numbers)}"


def sorted_codes(values: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Return each row's position among the sorted distinct values, and those values.

    A missing value has the code -1. The codes do not depend on the order of the rows.
    """
    if isinstance(values.dtype, pd.CategoricalDtype):  # the order of its categories is arbitrary
        values = values.astype(object).infer_objects()
    rows, distinct = pd.factorize(values)
    ranks, ordered = pd.factorize(distinct, sort=True)
    return _in_smallest_type(np.append(ranks, -1), len(ordered))[rows], ordered


def label_codes(values: pd.Series) -> np.ndarray:
    """Return the codes of `sorted_codes` as floats, with NaN for a missing value."""
    codes, _ = sorted_codes(values)
    return np.where(codes < 0, np.nan, codes.astype(float))


def _in_smallest_type(codes: np.ndarray, count: int) -> np.ndarray:
    """Cast the codes to the smallest signed type that holds `count`, to spare memory."""
    return codes.astype(np.min_scalar_type(-count - 1))


def _holds_dates(values: pd.Series) -> bool:
    return values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype)


# Labels that look alike


def spelling_warnings(data: pd.DataFrame, name: Any) -> list[str]:
    """Warn of look-alike labels: those that were merged, and those that stay apart."""
    values = as_written(data, name)
    if not (changes := _respellings(values)):
        return _near_duplicate_warnings(values)
    pairs = listing(f"{label!a} and {other!a}" for other, label in changes.items())
    return [
        f"Column {values.name!r} has look-alike values, which count as the same: {pairs}. They "
        "differ only by no-break spaces, or in how an accent is stored.",
        *_near_duplicate_warnings(respelled(values)),
    ]


def _near_duplicate_warnings(values: pd.Series) -> list[str]:
    """Warn of labels that differ only in letter case, spaces or a final full stop."""
    spellings = defaultdict(list)
    for label in _text_labels(values):
        key = plain_name(unicodedata.normalize("NFKC", label)).rstrip(".")
        spellings[key].append(label)
    alike = [
        " and ".join(map(ascii, sorted(labels))) for labels in spellings.values() if len(labels) > 1
    ]
    if not alike:
        return []
    return [
        f"Column {values.name!r} has look-alike values, which count as different: "
        f"{listing(sorted(alike))}. If they mean the same, spell them alike."
    ]


def absence_warnings(values: pd.Series) -> list[str]:
    """Warn of labels such as "NA", which often mean missing but are kept as real codes."""
    words = (*MISSING, "<na>")
    found = [label for label in _text_labels(values) if label.strip().lower() in words]
    if not found:
        return []
    return [
        f"In column {values.name!r}, {listing(sorted(found), show=repr)} counts as a label like "
        "any other. If it means missing, leave it empty, or name it in `na_values`."
    ]


def _text_labels(values: pd.Series) -> list[str]:
    if pd.api.types.is_numeric_dtype(values):
        return []
    return [label for label in values.unique() if isinstance(label, str)]


def _respellings(values: pd.Series) -> dict[str, str]:
    """Map each variant spelling of a label to the spelling that replaces it.

    A label that has only one spelling in the column is left as it is.
    """
    if pd.api.types.infer_dtype(values) not in _TEXT:
        return {}
    labels = {label for label in values.unique().tolist() if isinstance(label, str)}
    spellings = defaultdict(list)
    for label in sorted(label for label in labels if not label.isascii()):
        if (plain := _plain_spelling(label, labels)) != label:
            spellings[plain].append(label)
    changes = {}
    for plain, variants in spellings.items():
        chosen = plain if plain in labels else variants[0]
        changes.update({variant: chosen for variant in variants if variant != chosen})
    return changes


def respelled(values: pd.Series) -> pd.Series:
    """Merge the labels that differ only by no-break spaces, or in how an accent is stored."""
    if not (changes := _respellings(values)):
        return values
    return values.astype(object).map(lambda x: changes.get(x, x)).astype(values.dtype)


def _plain_spelling(label: str, labels: set[str]) -> str:
    """Compose a label's accents, and turn its no-break spaces into plain ones.

    A no-break space at either end is dropped, unless another of the `labels` has a space there.
    """
    composed = unicodedata.normalize("NFC", label)
    spaced = composed.translate(_NO_BREAK)
    return spaced if spaced in labels or spaced == composed else spaced.strip()
