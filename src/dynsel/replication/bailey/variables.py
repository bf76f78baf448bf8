"""The source files' numeric variables, and the census values that two of them share."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dynsel.panel.columns import as_numbers
from dynsel.panel.reading.stata import read_stata
from dynsel.runtime.synthetic import is_synthetic, marked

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
    """The fertility file's name for a census value times the two-digit year."""
    return f"D{census_name}_t"


def read_numbers(path: Path, variables: Sequence[str]) -> pd.DataFrame:
    """The variables in double precision. Stata's missing values and empty strings are NaN."""
    raw = read_stata(path, variables)
    numbers = {name: as_numbers(raw[name].mask(raw[name] == "")) for name in variables}
    return marked(pd.DataFrame(numbers), is_synthetic(raw))
