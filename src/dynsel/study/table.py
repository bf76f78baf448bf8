"""Read a user's long table from a CSV, TSV, Parquet or Stata file."""

import codecs
import csv
import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from dynsel.columns import as_numbers, match_names
from dynsel.errors import PanelError
from dynsel.stata import read_stata
from dynsel.synthetic import is_synthetic, marked

DELIMITERS = ",\t;|"
MISSING = ["", ".", "na", "n/a", "#n/a", "nan", "null"]
NUMBER_LIKE = r"[-+$€£]?[0-9][0-9.,' ]*%?"  # such as 1,5: never to be taken for a category


def read_table(path: Path, columns: Sequence[str], labels: Sequence[str] = ()) -> pd.DataFrame:
    """The named columns. `labels` are those that name things, and so stay text if they are."""
    columns, suffix = list(dict.fromkeys(columns)), path.suffix.lower()
    if suffix == ".dta":
        return read_stata(path, columns)
    if suffix == ".parquet":
        return _read_parquet(path, columns)
    if suffix not in (".csv", ".tsv", ".txt"):
        raise PanelError("This kind of file is not read. Save it as .csv, .tsv, .parquet or .dta.")
    text = _read_delimited(path, columns)
    return pd.DataFrame({c: (_labels if c in labels else _values)(text[c]) for c in columns})


def _read_parquet(path: Path, columns: list[str]) -> pd.DataFrame:
    try:
        names = match_names(columns, pyarrow.parquet.read_schema(path).names)
        table = pd.read_parquet(path, columns=names)
    except (OSError, pa.ArrowException) as error:
        raise PanelError("The file is truncated, or is not Parquet. Export it again.") from error
    flat = table.reset_index(level=[name for name in table.index.names if name in names])
    return marked(flat[names].set_axis(columns, axis=1), is_synthetic(table))


def _read_delimited(path: Path, columns: list[str]) -> pd.DataFrame:
    """Every value as trimmed text, without the rows that are wholly empty."""
    text = _decode(path.read_bytes()).lstrip("\r\n")
    if not text.strip():
        raise PanelError("The file is empty. Export it again.")
    first_line = text.partition("\n")[0].partition("\r")[0]
    delimiter = max(DELIMITERS, key=lambda d: len(next(csv.reader([first_line], delimiter=d))))
    header = next(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), [])
    names = match_names(columns, header)
    layout = pyarrow.csv.ParseOptions(
        delimiter=delimiter,
        newlines_in_values=True,
        invalid_row_handler=lambda row: "error" if row.text.strip() else "skip",
    )
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(text.encode()),
            read_options=pyarrow.csv.ReadOptions(use_threads=False),  # so that errors name the row
            parse_options=layout,
            convert_options=pyarrow.csv.ConvertOptions(
                include_columns=names, column_types=dict.fromkeys(names, pa.string())
            ),
        ).to_pandas()
    except pa.ArrowInvalid as error:
        raise PanelError(
            f"A row does not fit the header ({error}). If the file was cut short, export it "
            "again; otherwise correct or remove that row."
        ) from error
    trimmed = table.set_axis(columns, axis=1).apply(lambda values: values.str.strip())
    return trimmed[(trimmed != "").any(axis=1)].reset_index(drop=True)


def _decode(raw: bytes) -> str:
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise PanelError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from error
    if "\0" in text:
        raise PanelError("The file is not UTF-8 text. Save it as UTF-8.")
    return text


def _labels(text: pd.Series) -> pd.Series:
    """Whole numbers sort as numbers. Leading zeros, and a country coded NA, are kept."""
    if text.str.fullmatch(r"(0|-?[1-9][0-9]{0,17})(\.0)?").all():
        return text.str.removesuffix(".0").astype("int64")
    return text.mask(text == "")


def _values(text: pd.Series) -> pd.Series:
    """Numbers, or categories if nothing is a number. A mixture is a mistake."""
    values = text.mask(text.str.lower().isin(MISSING))
    numeric = pd.to_numeric(values, errors="coerce").notna() | values.str.fullmatch(NUMBER_LIKE)
    if values.notna().any() and not numeric.any():
        return values
    return pd.Series(as_numbers(values))
