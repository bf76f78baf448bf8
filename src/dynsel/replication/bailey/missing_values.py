"""Keep the source files' codes for a missing value from passing as numbers.

The real codes are not known. So a value is read as missing if the user lists it, if no county
could have it, or if it looks like a code and is far from the county's other values. Each such
reading is reported, and so is a doubtful value that is kept.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dynsel.errors import listing, warn

TOO_MANY_PEOPLE = 9_000_000  # New York City had 7.8 million in 1960
TOO_HIGH_A_RATE = 990  # births per 1,000 women
FAR = 2  # a value is far from its neighbouring years' if it is above or below by this factor

_NINES = [10.0**digits - 1 for digits in range(2, 8)]  # 99, 999 and so on
_USUAL_CODES = [
    *(nines + decimals for nines in _NINES for decimals in (0, 0.9, 0.99)),
    *(nines - less for nines in _NINES[1:] for less in (1, 2)),  # 998, 997
    *(nines / 9 * digit for nines in _NINES[1:] for digit in (7, 8)),  # 777, 888
]
_SURELY_A_CODE = 99_999  # few counties have a value this high, so hardly any has it by chance

# What follows a report of the values found.
_LISTED = "It is read as missing, since `source_missing` lists it."
_IMPOSSIBLE = (
    "No county can have such a value, so it is read as missing. List any other code for a missing "
    "value in `source_missing`."
)
_CODE = (
    "That looks like a code, and is unlikely for the county, so it is read as missing. List any "
    "other code for a missing value in `source_missing`."
)
_KEPT = (
    "That may be a true value, and is kept. If the file's codebook has it for a missing value, "
    "list it in `source_missing`."
)


def without_listed(
    values: pd.Series, counties: pd.Series, source_missing: Sequence[float]
) -> pd.Series:
    """Blank the codes that the setting `source_missing` lists."""
    listed = _is_among(values, source_missing)
    _report(values[listed], counties, _LISTED)
    return values.mask(listed)


def without_impossible(
    values: pd.Series, counties: pd.Series, limit: float, zero_is_possible: bool = True
) -> pd.Series:
    """Blank negative values, and those that reach the limit."""
    impossible = (values < 0) | (values >= limit) | ((values == 0) & (not zero_is_possible))
    _report(values[impossible], counties, _IMPOSSIBLE)
    return values.mask(impossible)


def without_yearly_codes(values: pd.Series, counties: pd.Series, years: pd.Series) -> pd.Series:
    """Blank a value such as 9999 where it is far from its county's values before and after.

    Elsewhere it may be a true count, and is kept.
    """
    suspect = _is_among(values, _USUAL_CODES)
    if not suspect.any():
        return values
    lowest, highest = _range_around(values.mask(suspect), counties, years)
    is_code = suspect & ~values.between(lowest / FAR, highest * FAR)
    _report(values[is_code], counties, _CODE)
    doubtful = values.isin([*values[is_code].unique(), *_too_frequent(values, suspect)])
    _report(values[doubtful & ~is_code], counties, _KEPT)
    return values.mask(is_code)


def without_size_codes(sizes: pd.Series, counties: pd.Series) -> pd.Series:
    """Blank the codes in a count of people that has one value per county."""
    sizes = without_impossible(sizes, counties, TOO_MANY_PEOPLE, zero_is_possible=False)
    suspect = _is_among(sizes, _USUAL_CODES)
    is_code = suspect & (sizes >= _SURELY_A_CODE)
    _report(sizes[is_code], counties, _CODE)
    doubtful = sizes.isin([*_NINES, *_too_frequent(sizes, suspect)])
    _report(sizes[doubtful & ~is_code], counties, _KEPT)
    return sizes.mask(is_code)


def _is_among(values: pd.Series, codes: Sequence[float]) -> pd.Series:
    """Find the codes, also where single precision has turned 999.9 into 999.90002."""
    exact = np.array(codes, float)
    with np.errstate(over="ignore"):
        return values.isin([*exact, *exact.astype(np.float32).astype(float)])


def _range_around(
    values: pd.Series, counties: pd.Series, years: pd.Series
) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the most that each row's county has in the nearest years with values."""
    by_year = values.groupby([counties, years]).agg(["min", "max"])
    before = by_year.groupby(level=0).shift(1).groupby(level=0).ffill()
    after = by_year.groupby(level=0).shift(-1).groupby(level=0).bfill()
    around = pd.concat([before, after], axis=1)
    around = around.reindex(pd.MultiIndex.from_arrays([counties, years]))
    return around.min(axis=1).to_numpy(), around.max(axis=1).to_numpy()


def _too_frequent(values: pd.Series, suspect: pd.Series) -> list[float]:
    """List the suspect values that are far more frequent than the ten values on either side."""
    counts = values.value_counts().sort_index()
    is_suspect = counts.index.isin(values[suspect])
    usual = counts.mask(is_suspect, 0).rolling(21, center=True, min_periods=1).max()
    return list(counts.index[is_suspect & (counts > 2 * usual + 2)])


def _report(found: pd.Series, counties: pd.Series, consequence: str) -> None:
    """Warn of these values, if there are any, and say where they are."""
    if found.empty:
        return
    values = listing(found.value_counts().index, show="{:.10g}".format)
    places = listing(np.unique(counties[found.index].dropna()).astype(int))
    times = "once" if len(found) == 1 else f"{len(found):,} times"
    warn(f"{found.name!r} is {values} in counties {places} ({times}). {consequence}")
