"""Read a covariate's column, and settle the lags at which the estimators use it.

A column holds quantities or categories, however it is stored. The wrong choice changes the
estimate, so a choice that the column's type does not settle gets a warning.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, in_words, listing, suggestion
from dynsel.panel.columns import absence_warnings, distinct_values, label_codes, row_names
from dynsel.panel.dates import dates_by_format
from dynsel.panel.roles import Dating
from dynsel.panel.row_positions import RowPositions, finite_or_missing
from dynsel.panel.written_numbers import WrittenNumbers
from dynsel.runtime.validation import counts_of

FEW_LEVELS = 20  # with no more values than this, a column may well hold categories

_QUANTITIES = ("floating", "integer", "mixed-integer-float", "decimal")
_DATES = ("datetime64", "datetime", "date", "period")
_DURATIONS = ("timedelta64", "timedelta")
_WHOLE = r"-?([0-9]+([.,]0)?|inf)"  # "inf" often labels the never treated
_MEASURE = r"[^a-z0-9]*[0-9].*|.*[0-9][.,][0-9].*"  # such as "12 kg", "<5" or "USD 1.50"
_TRIED_AS_DATES = 50  # this many values are enough to tell dates from other text
_IF_CATEGORIES = "If they are categories, name the column in `categorical`."

DEFAULT_LAGS = (1,)  # the period before the start, which no treatment can have changed


class Covariate(NamedTuple):
    """One covariate's values, and the lags at which they are read."""

    name: str
    values: np.ndarray  # (units, periods); category codes if categorical; NaN where missing
    categorical: bool
    lags: tuple[int, ...] = DEFAULT_LAGS  # it is read this many periods before a cohort's start
    carried: np.ndarray | None = None  # a mask of the blanks that took an older value

    def changes(self) -> bool:
        """Tell whether any unit has different values in two periods."""
        lowest = np.fmin.reduce(self.values, axis=1)
        return bool((lowest < np.fmax.reduce(self.values, axis=1)).any())

    def part(self, grid: Any) -> "Covariate":
        """Keep the units and periods that this index selects."""
        carried = None if self.carried is None else self.carried[grid]
        return self._replace(values=self.values[grid], carried=carried)


def carried_forward(covariate: Covariate) -> Covariate:
    """Fill each blank with the unit's last earlier value.

    If the covariate changes over time, the filled values may be wrong, so `carried` marks them.
    """
    filled = np.array(pd.DataFrame(covariate.values).ffill(axis=1), order="C")
    carried = np.isnan(covariate.values) & ~np.isnan(filled)
    is_doubtful = carried.any() and covariate.changes()
    return covariate._replace(values=filled, carried=carried if is_doubtful else None)


# Quantities or categories


def read_covariate(
    places: RowPositions, values: pd.Series, is_categorical: bool
) -> tuple[Covariate, list[str]]:
    """Read a column as a covariate, with any warnings.

    `is_categorical` says that the user named it in `categorical`. Otherwise its values decide.
    """
    name = str(values.name)
    numbers, warnings = (None, []) if is_categorical else _quantities(values, len(places.units))
    if numbers is None:
        categories = Covariate(name, places.wide(label_codes(values)), categorical=True)
        return categories, warnings + absence_warnings(values)
    measured = finite_or_missing(places, numbers)
    return Covariate(name, places.wide(measured), categorical=False), warnings


def _quantities(values: pd.Series, units: int) -> tuple[pd.Series | None, list[str]]:
    """Return the column as numbers, or None if it holds categories, and any warnings."""
    kind = pd.api.types.infer_dtype(values)
    if kind in _QUANTITIES:
        return values, []
    rows, distinct = distinct_values(values)
    written = WrittenNumbers(distinct.astype(object).astype(str).str.strip())
    if kind == "boolean" or not written.given.any():
        return None, []
    if isinstance(values.dtype, pd.CategoricalDtype) and distinct.count() <= FEW_LEVELS:
        has_fractions = bool(written.marks) and not written.matches(_WHOLE)[written.given].all()
        return None, _category_warnings(written) if has_fractions else []
    if written.marks:
        return _from_numerals(values, written, units)
    if (days := _as_days(values, rows, distinct[written.given])) is not None:
        warning = (
            f"The covariate {values.name!r} has {days.nunique():,} different dates or durations, "
            f"which are read as numbers of days. {_IF_CATEGORIES}"
        )
        return days, [warning]
    return None, _check_labels(values, rows, written, units)


def _from_numerals(
    values: pd.Series, written: WrittenNumbers, units: int
) -> tuple[pd.Series | None, list[str]]:
    """Read a column whose values are all numbers, but are stored as text or as categories."""
    if written.are_outline_codes() or _could_be_codes(written, written.given, units):
        return None, _category_warnings(written)
    by_row = WrittenNumbers(values.astype(object).astype(str).str.strip())  # errors name rows
    numbers = by_row.numbers(by_row.only_mark or by_row.likelier_mark())
    warning = (
        f"The covariate {values.name!r} has {numbers.nunique():,} different numbers that are "
        f"stored as text or as categories, and are read as numbers. {_IF_CATEGORIES}"
    )
    return numbers, [warning]


def _could_be_codes(written: WrittenNumbers, numerals: np.ndarray, units: int) -> bool:
    """Tell whether these values are whole, and few enough for units to share them."""
    is_whole = written.matches(_WHOLE)[numerals].all()
    return bool(is_whole and np.count_nonzero(numerals) <= max(FEW_LEVELS, units / 2))


def _as_days(values: pd.Series, rows: np.ndarray, given: pd.Series) -> pd.Series | None:
    """Count each date's days since 1970, or each duration's. Return None for other columns.

    `given` has the distinct values that are not missing, at the positions that `rows` point to.
    """
    plain = given.astype(object)
    kind = pd.api.types.infer_dtype(plain)
    if kind in _DURATIONS:
        spans = pd.to_timedelta(plain.to_numpy())
    elif kind in _DATES or _share_of_dates(plain) > 1 / 2:
        if (dates := _as_dates(values, rows, plain)) is None:
            return None
        spans = dates - np.datetime64("1970-01-01")
    else:
        return None
    days = pd.Series(spans / np.timedelta64(1, "D"), given.index).reindex(rows)
    return pd.Series(days.to_numpy(), values.index, name=values.name)


def _share_of_dates(labels: pd.Series) -> float:
    """Estimate the share of these values that one date format fits, bare years aside."""
    tried = labels.head(_TRIED_AS_DATES)
    is_bare = tried.astype(str).str.fullmatch(r"[0-9]+(\.[0-9]+)?%?").to_numpy()
    return max(np.mean(dates.notna() & ~is_bare) for dates in dates_by_format(tried).values())


def _as_dates(values: pd.Series, rows: np.ndarray, given: pd.Series) -> pd.DatetimeIndex | None:
    """Read the distinct values as dates. Return None for a few labels that only resemble dates."""
    first, *others = sorted(dates_by_format(given).values(), key=lambda dates: dates.isna().sum())
    if first.hasnans:
        if len(given) <= FEW_LEVELS:  # such as the school years 2010-11 to 2013-14
            return None
        raise _mixture_error(values, np.isin(rows, given.index[first.isna()]), "dates")
    for other in others:
        if not other.hasnans and (differs := first != other).any():
            raise PanelError(
                f"The covariate {values.name!r} has {len(given):,} dates that could have the day "
                f"or the month first, such as {given[differs].iloc[0]!r}. Write them as "
                f"2010-04-01. {_IF_CATEGORIES}"
            )
    return first


def _check_labels(
    values: pd.Series, rows: np.ndarray, written: WrittenNumbers, units: int
) -> list[str]:
    """Raise if the labels are plainly quantities that cannot be read, and warn if they may be."""
    count = np.count_nonzero(written.given)
    numerals = written.number_like()
    mostly_numerals = np.count_nonzero(numerals) > count / 2
    if mostly_numerals and count > FEW_LEVELS and not _could_be_codes(written, numerals, units):
        fitting = max(written.fits.values(), key=np.sum)
        raise _mixture_error(values, (written.given & ~fitting)[rows], "plain numbers")
    if count > FEW_LEVELS:
        doubtful = written.matches(_MEASURE).sum() > count / 2 or count > units / 2
    else:
        dated = _share_of_dates(written.text[written.given]) > 1 / 2
        doubtful = mostly_numerals or dated
    return _category_warnings(written) if doubtful else []


def _category_warnings(written: WrittenNumbers) -> list[str]:
    """Warn that values which could be quantities are read as categories."""
    labels = sorted(written.text[written.given])
    if len(labels) <= 2:  # two values give the same estimate either way
        return []
    return [
        f"The covariate {written.name!r} is read as {len(labels):,} categories: "
        f"{listing(labels, 3, repr)}. If they are quantities, store them as plain numbers. "
        f"{_IF_CATEGORIES}"
    ]


def _mixture_error(values: pd.Series, misfits: np.ndarray, kind: str) -> PanelError:
    """Build the error for a column in which the `misfits` are not of this `kind`."""
    rows = np.flatnonzero(misfits)
    found = listing(rows, 3, lambda row: f"{values.iloc[row]!r} in {row_names(values.index, row)}")
    return PanelError(
        f"The covariate {values.name!r} has text that is not {kind} in {rows.size:,} of its rows: "
        f"{found}. Write them all as {kind}, or make those values missing. {_IF_CATEGORIES}"
    )


# The lags at which a covariate is read


def lags_by_covariate(dating: Dating, names: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """Check `covariate_lags`, and return the lags of each covariate that it covers."""
    if dating is None:
        return {}
    if not isinstance(dating, Mapping):
        return dict.fromkeys(names, counts_of("covariate_lags", dating, least=0))
    for name in dating:
        if name not in names:
            fix = suggestion(name, names) if names else "Add it to `covariates`."
            raise PanelError(f"`covariate_lags` names {name!r}, which is no covariate. {fix}")
    return {name: counts_of("covariate_lags", lags, least=0) for name, lags in dating.items()}


def refuse_treated_values(lags: Mapping[str, Sequence[int]], *columns: str | None) -> None:
    """Raise if one of these columns, the outcome and the indicator, is a covariate at lag 0."""
    for name in filter(None, columns):
        if name in lags and 0 in lags[name]:
            raise PanelError(
                f"`covariate_lags` reads {name!r} in the period of adoption, when treatment has "
                "changed it already. Give that column a lag of 1 or more."
            )


def with_lags(covariate: Covariate, lags: Mapping[str, tuple[int, ...]]) -> Covariate:
    """Give a covariate its lags. One that never changes gets only one, as more would repeat it."""
    own = lags.get(covariate.name, DEFAULT_LAGS)
    if len(own) > 1 and not covariate.changes():
        own = own[:1]
    return covariate._replace(lags=own)


def default_lag_warnings(
    covariates: Sequence[Covariate], lags: Mapping[str, object]
) -> Iterator[str]:
    """Warn of covariates that change over time, and whose lags the user left out."""
    names = [repr(each.name) for each in covariates if each.name not in lags and each.changes()]
    if names:
        subject = "covariate {} changes" if len(names) == 1 else "covariates {} change"
        yield (
            f"The {subject.format(in_words(names))} over time, and `covariate_lags` does not say "
            "which period counts, so the one before a cohort starts was used. Set it to 0 for a "
            "covariate that is set before adoption is decided, as in the paper, and to 1 if "
            "treatment could change it in the period of adoption. The wrong choice biases the "
            "estimate."
        )
