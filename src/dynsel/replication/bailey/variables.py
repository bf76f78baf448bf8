"""The source files' variables: their names, and how to read them as numbers."""

import difflib
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from dynsel.errors import PanelError, in_words, listing, suggestion
from dynsel.panel.columns import MISSING, as_numbers, match_names, plain_name
from dynsel.panel.reading.stata import in_older_format, read_stata
from dynsel.runtime.synthetic import is_synthetic, marked

Renamed = Mapping[str, str] | None  # the setting `source_columns`: real names, by expected name

# In the census file under these names, and in the fertility file as trends.
SHARED_CENSUS = (
    "_pct59incge10k",
    "_pct59inclt3k",
    "_60pctnonwhit",
    "_60pctrurf",
    "_60pcturban",
    "_60pctmt64years",
    "_60pctlt5years",
)


def trend_name(census_name: str) -> str:
    """Return the fertility file's name for a census value times the two-digit year."""
    return f"D{census_name}_t"


# The variables that are read from each file, with what they hold.
FERTILITY = {
    "fips": "the county",
    "year": "the two-digit year",
    "gfr_nonint": "the general fertility rate",
    "fp_year_p74_fed": "the year of the first grant",
    "pop1544_70": "women aged 15–44 in 1970",
    **{trend_name(name): "a 1960 census value times the year" for name in SHARED_CENSUS},
}
CENSUS = {
    **dict.fromkeys(SHARED_CENSUS, "a percentage from the 1960 census"),
    "_60totpop": "the population in 1960",
    "_60pcteducge12yr": "the percentage with 12 years of school or more",
    "_60pcteduclt4yr": "the percentage with under 4 years of school",
}
NATALITY = {
    "COFIPS": "the five-digit county code",
    "YEAR": "the year",
    "RACE": "0 for all races",
    "BIRTHS_RES": "births by the mother's residence, not by place of birth",
    "POPF": "women aged 15–44",
    "POPF_FIXED": "the revised count of women aged 15–44",
}


def check_renamed(source_columns: Renamed) -> None:
    """Raise if `source_columns` renames a variable that no reader looks for."""
    known = [*FERTILITY, *CENSUS, *NATALITY]
    for name in source_columns or {}:
        if name not in known:
            raise PanelError(
                f"`source_columns` has {name!r}, which is not the expected name of a source "
                f"variable. Write each as EXPECTED: REAL. {suggestion(name, known)}"
            )


def read_numbers(
    path: Path,
    variables: Mapping[str, str],
    source_columns: Renamed = None,
    optional: Sequence[str] = (),
) -> pd.DataFrame:
    """Read the variables in double precision, under their expected names.

    Stata's missing values and blanks become NaN. An `optional` variable that the file lacks gets
    no column.
    """
    names = _real_names(variables, variables_in(path), source_columns or {}, optional)
    read = _read_tsv if is_tsv(path) else read_stata
    raw = read(path, list(names.values()))
    numbers = {name: _as_numbers(raw[real]) for name, real in names.items()}
    return marked(pd.DataFrame(numbers), is_synthetic(raw))


def variables_in(path: Path) -> list[str]:
    """List the names of all the variables in a source file."""
    if not is_tsv(path):
        return _stata_variables(path)
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        names = [name.strip('"') for name in file.readline().rstrip("\n").split("\t")]
    if len(names) < 2:
        raise PanelError("Its first line has no names separated by tabs. Download it again.")
    return names


def _real_names(
    variables: Mapping[str, str],
    present: list[str],
    renamed: Mapping[str, str],
    optional: Sequence[str],
) -> dict[str, str]:
    """Map each variable's expected name to the file's spelling of it.

    Raise if a variable that is needed is absent, or if two would be read from one.
    """
    check_renamed(renamed)
    plain = set(map(plain_name, present))
    wanted = {name: renamed.get(name, name) for name in variables}
    found = {name: real for name, real in wanted.items() if plain_name(real) in plain}
    names = dict(zip(found, match_names(list(found.values()), present), strict=True))
    spare = [name for name in present if name not in names.values()]
    absent = [name for name in variables if name not in found]
    for name in absent:
        if name in renamed:
            raise PanelError(
                f"`source_columns` says that {name!r} is named {renamed[name]!r}, but the file "
                f"has no such variable. {suggestion(renamed[name], present)}"
            )
    if needed := [name for name in absent if name not in optional]:
        raise PanelError(_absence_message(needed, variables, spare))
    for real in names.values():
        if len(sharing := [name for name in names if names[name] == real]) > 1:
            raise PanelError(
                f"With `source_columns`, {real!r} would be read as {in_words(sharing)}. Give each "
                "its own variable."
            )
    return names


def _absence_message(absent: list[str], meanings: Mapping[str, str], spare: list[str]) -> str:
    """Say which variables are missing, what the file has in their place, and how to name it."""
    by_plain_name = {plain_name(name): name for name in spare}
    sentences = []
    for name in absent[:3]:
        sentences.append(f"The variable {name!r} is missing: it holds {meanings[name]}.")
        if close := difflib.get_close_matches(plain_name(name), by_plain_name):
            sentences.append(f"The nearest names are {listing(map(by_plain_name.get, close))}.")
        elif name == absent[0] and spare:
            sentences.append(f"The file's other variables are {listing(spare, limit=20)}.")
    if absent[3:]:
        sentences.append(f"So are {listing(absent[3:])}. Check that this is the right file.")
    example = ", ".join(f"{name}: NAME" for name in absent[:3])
    sentences.append(f"Give the real name in the config, as `source_columns: {{{example}}}`.")
    if {"POPF", "POPF_FIXED"} & set(absent):
        sentences.append("Or choose the other count of women, with `female_population`.")
    return " ".join(sentences)


def _stata_variables(path: Path) -> list[str]:
    with in_older_format(path, []) as readable:
        try:
            with pd.read_stata(readable, iterator=True) as reader:
                return list(reader.variable_labels())
        except (ValueError, OSError, struct.error, LookupError) as error:
            raise PanelError(
                "The file is truncated, or is not a Stata file. Download it again."
            ) from error


def is_tsv(path: Path) -> bool:
    """Tell whether this is ICPSR's tab-separated form of its file."""
    return path.suffix.lower() == ".tsv"


def _read_tsv(path: Path, names: Sequence[str]) -> pd.DataFrame:
    """Read some columns as text. Arrow needs little memory, and refuses a line that is cut off."""
    columns = pyarrow.csv.ConvertOptions(
        include_columns=names, column_types=dict.fromkeys(names, pa.string())
    )
    tabs = pyarrow.csv.ParseOptions(
        delimiter="\t", invalid_row_handler=lambda row: "error" if row.text.strip() else "skip"
    )
    try:
        with path.open("rb") as file:
            table = pyarrow.csv.read_csv(file, parse_options=tabs, convert_options=columns)
    except pa.ArrowException as error:
        raise PanelError(
            "The file is truncated, or its lines do not all have the same fields. Download it "
            "again."
        ) from error
    if not table.num_rows:
        raise PanelError("The file has no rows. Download it again.")
    return table.to_pandas()


def _as_numbers(values: pd.Series) -> pd.Series:
    """Convert a variable to numbers. In text, a blank, a dot and NA are missing values."""
    if pd.api.types.is_string_dtype(values):
        text = values.str.strip()
        values = text.mask(text.str.lower().isin(MISSING))
        numbers = pd.to_numeric(values, errors="coerce")
        if len(words := values[numbers.isna()].dropna().unique()):
            raise PanelError(
                f"{values.name!r} should hold numbers, but has {listing(words, show=repr)}. Use "
                "the file as it was downloaded, or name another variable in `source_columns`."
            )
        values = numbers
    return pd.Series(as_numbers(values))
