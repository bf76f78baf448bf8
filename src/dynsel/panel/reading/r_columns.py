"""Turn R's vectors into columns: decode their plain values, and convert those by their class."""

from collections.abc import Callable
from contextlib import suppress
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.reading.delimited import as_windows_text
from dynsel.panel.reading.r_stream import (
    COMPACT,
    INTEGER,
    INTEGER_NA,
    LOGICAL,
    REAL,
    TEXT,
    Node,
    Stream,
)

# R's marks of a string's encoding.
_LATIN_1 = 4
_UTF_8 = 8
_NO_EXPONENT = 100  # a penalty that no integer's exponent outweighs

_DAY = 86_400  # seconds
_MICROSECONDS = 10**6  # in a second
_FIRST_SECOND = np.datetime64("0001-01-01", "s").astype(float)
_LAST_SECOND = np.datetime64("9999-12-31T23:59:59").astype(float)


class Vectors:
    """A decoder of one stream's vectors.

    `assumed` collects the strings whose encoding had to be assumed.
    """

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self._stream = stream
        self._encoding = encoding
        self.assumed: list[str] = []

    def plain(self, vector: Node) -> pd.Series:
        """Return a vector's values, ignoring its class."""
        if vector.kind == COMPACT:
            return self._expanded(vector)
        if vector.kind == TEXT:
            return self._text(vector)
        if vector.kind not in (LOGICAL, INTEGER, REAL):
            raise PanelError("It is not a vector of numbers, text or dates. Make it one.")
        numbers = pd.Series(self._stream.numbers(vector))
        if vector.kind != REAL and (missing := numbers == INTEGER_NA).any():
            return numbers.mask(missing)
        return numbers.astype(bool) if vector.kind == LOGICAL else numbers

    def floats(self, vector: Node) -> np.ndarray:
        """Return a vector as floats. R's NA makes NumPy warn, so it becomes a plain NaN."""
        values = self.plain(vector).to_numpy(np.float64)
        return np.where(np.isnan(values), np.nan, values)

    def bits(self, vector: Node) -> np.ndarray:
        """Return the long integers that the package bit64 keeps in the bits of doubles."""
        return self.plain(vector).to_numpy(np.float64).view(np.int64)

    def named(self, vector: Node, name: str) -> list[tuple]:
        """Return the (name, value) pairs in one of a vector's attributes."""
        found = vector.attributes.get(name.encode())
        names = [] if found is None else self.attribute(found, "names")
        return list(zip(names, self.attribute(vector, name), strict=False))

    def attribute(self, vector: Node, name: str) -> list:
        """Return the values of one of a vector's attributes, or [] if it has no such one."""
        found = vector.attributes.get(name.encode())
        return [] if found is None else self.plain(found).tolist()

    def items(self, vector: Node) -> list[Node]:
        """Return a list's items, unwrapping the list if R has wrapped it."""
        if vector.kind != COMPACT:
            return vector.items
        return self.items(vector.items[1].items[0]) if _form(vector).startswith("wrap_") else []

    def text(self, raw: bytes, marks: int = 0) -> str:
        """Decode a string by R's marks on it, the user's encoding, or else the likeliest one."""
        if marks & _LATIN_1:
            return as_windows_text(raw)
        if self._encoding and not marks & _UTF_8:
            return self._as_stated(raw, self._encoding)
        for encoding in ("utf-8", self._stream.encoding):
            with suppress(UnicodeDecodeError, LookupError):
                return raw.decode(encoding)
        self.assumed.append(as_windows_text(raw))
        return self.assumed[-1]

    @staticmethod
    def _as_stated(raw: bytes, encoding: str) -> str:
        try:
            return raw.decode(encoding)
        except (UnicodeDecodeError, LookupError) as error:
            raise PanelError(
                f"{raw!r} cannot be read as {encoding}. Correct `encoding`, as in cp1250."
            ) from error

    def _text(self, vector: Node) -> pd.Series:
        codes: dict[tuple[int, bytes | None], int] = {}
        rows = [codes.setdefault(word, len(codes)) for word in self._stream.words(vector)]
        distinct = [None if raw is None else self.text(raw, marks) for marks, raw in codes]
        return pd.Series(pd.array(distinct, dtype="str").take(np.array(rows, np.intp)))

    def _expanded(self, vector: Node) -> pd.Series:
        """Expand the short forms in which R keeps 1:n, sorted vectors and numbers as text."""
        form = _form(vector)
        state = vector.items[1]
        if form in ("compact_intseq", "compact_realseq"):
            count, first, step = self.plain(state)
            self._stream.check_length(count)
            sequence = pd.Series(first + step * np.arange(count))
            return sequence.astype("int32") if form == "compact_intseq" else sequence
        if form.startswith("wrap_"):
            return self.plain(state.items[0])
        if form == "deferred_string" and state.end:
            return self._deferred_text(state.items[0], state.end)
        raise PanelError(f"It is kept in a package's own form ({form}). Save a plain copy of it.")

    def _deferred_text(self, vector: Node, scipen: Node) -> pd.Series:
        """Finish an `as.character` that R put off, from the numbers and its `scipen`."""
        (penalty,) = self.plain(scipen)
        (rows, numbers) = pd.factorize(self.floats(vector))
        form = _form(vector) if vector.kind == COMPACT else ""
        if vector.kind == INTEGER or form.endswith(("intseq", "integer")):
            penalty = _NO_EXPONENT
        texts = pd.array([_number_text(number, penalty) for number in numbers], dtype="str")
        return pd.Series(texts.take(rows, allow_fill=True))


def _form(vector: Node) -> str:
    """Name the short form in which a compact vector is kept, such as "compact_intseq"."""
    return vector.items[0].items[0].name.decode()


def _number_text(number: float, penalty: int) -> str:
    """Write a number as R does, to 15 digits.

    It gets an exponent if that saves over `penalty` characters. Without one, a whole number has all
    its digits.
    """
    if not np.isfinite(number):
        return "Inf" if number > 0 else "-Inf"
    digits, power = f"{number:.14e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    decimals = max(0, len(digits.partition(".")[2]) - int(power))
    plain = f"{number + 0.0:.{decimals}f}"
    short = f"{digits}e{power}"
    return plain if len(plain) <= len(short) + penalty else short


# Classes: factors, labelled numbers and long integers


def as_column(vectors: Vectors, vector: Node) -> pd.Series:
    """Convert a vector to a column, by the first of its classes that is known here."""
    if any(size != 1 for size in vectors.attribute(vector, "dim")[1:]):
        raise PanelError("It is a matrix. Make it a plain vector.")
    known = [name for name in vectors.attribute(vector, "class") if name in _CLASSES]
    convert = _CLASSES[known[0]] if known else _without_declared_codes
    with np.errstate(all="ignore"):  # an infinite date is a missing one
        return convert(vectors, vector)


def _without_declared_codes(vectors: Vectors, vector: Node) -> pd.Series:
    """Blank SPSS's codes for missing, which haven keeps and lists in attributes."""
    values = vectors.plain(vector)
    missing = values.isin(vectors.attribute(vector, "na_values"))
    if limits := vectors.attribute(vector, "na_range"):
        missing |= values.between(*limits)
    return values.mask(missing | values.isna())  # a tagged NA becomes a plain one


def _factor(vectors: Vectors, vector: Node) -> pd.Series:
    """Convert a factor to its labels, since the codes of a factor of years would be 1, 2, 3."""
    # A level may be NA, or repeat another.
    places, levels = pd.factorize(pd.Series(vectors.attribute(vector, "levels"), dtype="str"))
    codes = np.nan_to_num(vectors.floats(vector)).astype(int)
    if (codes < 0).any():
        raise ValueError("a factor has a negative code")
    return pd.Series(pd.Categorical.from_codes(np.append(-1, places)[codes], levels))


def _long_integers(vectors: Vectors, vector: Node) -> pd.Series:
    values = vectors.bits(vector)
    return pd.Series(values, dtype="Int64").mask(values == np.iinfo(np.int64).min)


# The dates and times of R, and of the packages that have their own


def _from_seconds(seconds: np.ndarray, further: np.ndarray | float = 0) -> pd.Series:
    """Convert seconds since 1970, plus any `further` seconds, to timestamps.

    As in R, no time is rounded up to the next second, which could be in a new year.
    """
    whole = np.floor(seconds) + np.floor(further)
    known = np.isfinite(whole)
    if ((whole[known] < _FIRST_SECOND) | (whole[known] > _LAST_SECOND)).any():
        raise PanelError("It has a date outside the years 1 to 9999. Correct it, or make it NA.")
    times = np.where(known, whole, 0).astype(np.int64).astype("datetime64[s]")
    parts = np.where(known, seconds % 1 + further % 1, 0) * _MICROSECONDS
    if parts.any():
        times = times + np.minimum(parts.round(), _MICROSECONDS - 1).astype("timedelta64[us]")
    return pd.Series(times).where(known)


def _days(vectors: Vectors, vector: Node) -> pd.Series:
    return _from_seconds(np.floor(vectors.floats(vector)) * _DAY)


def _zoned_times(vectors: Vectors, vector: Node) -> pd.Series:
    """Convert a POSIXct, in the zone that it names or else in UTC.

    The file does not say what its writer's own zone was.
    """
    times = _from_seconds(vectors.floats(vector)).dt.tz_localize("UTC")
    zone = next(iter(vectors.attribute(vector, "tzone")), "")
    with suppress(LookupError, ValueError, TypeError, OSError):
        return times if zone == "localtime" else times.dt.tz_convert(ZoneInfo(zone))
    return times


def _clock_times(vectors: Vectors, vector: Node) -> pd.Series:
    """Convert a POSIXlt: a list of the clock's and the calendar's fields, which may overflow."""
    fields = [vectors.floats(item) for item in vectors.items(vector)[:6]]
    length = max(map(len, fields))
    second, minute, hour, day, month, year = (np.resize(field, length) for field in fields)
    days = _first_days(1900 + year + month / 12) + day - 1
    return _from_seconds(days * _DAY + hour * 3600 + minute * 60, second)


def _fractional_years(vectors: Vectors, vector: Node) -> pd.Series:
    """Convert the months and quarters of the package zoo, which are fractions of years."""
    return _from_seconds(_first_days(vectors.floats(vector)) * _DAY)


def _fractional_days(vectors: Vectors, vector: Node) -> pd.Series:
    """Convert the dates of the package chron, which count days from a chosen origin."""
    origin = {"month": 1, "day": 1, "year": 1970}
    if named := vectors.named(vector, "origin"):
        origin.update(named)
    else:
        origin.update(zip(list(origin), vectors.attribute(vector, "origin"), strict=False))
    start = _first_days(np.array([origin["year"] + (origin["month"] - 1) / 12])) + origin["day"] - 1
    seconds = (start + vectors.floats(vector)) * _DAY
    return _from_seconds(np.round(seconds, 3))  # the further digits are noise


def _nanoseconds(vectors: Vectors, vector: Node) -> pd.Series:
    """Convert the times of the package nanotime, whose NA is also NumPy's."""
    return pd.Series(vectors.bits(vector).view("datetime64[ns]")).dt.tz_localize("UTC")


def _first_days(years: np.ndarray) -> np.ndarray:
    """Count the days from 1970 to the start of each month, given as a fractional year."""
    known = np.isfinite(years)
    months = np.round((np.where(known, years, 1970).clip(-1, 10_001) - 1970) * 12).astype(int)
    return np.where(
        known, months.astype("datetime64[M]").astype("datetime64[D]").astype(int), np.nan
    )


# The function that converts each of R's classes.
_CLASSES: dict[str, Callable[[Vectors, Node], pd.Series]] = {
    "factor": _factor,
    "integer64": _long_integers,
    "Date": _days,
    "POSIXct": _zoned_times,
    "POSIXlt": _clock_times,
    "dates": _fractional_days,
    "nanotime": _nanoseconds,
    **dict.fromkeys(["yearmon", "yearqtr"], _fractional_years),
    **dict.fromkeys(["yearweek", "yearmonth", "yearquarter"], _days),  # tsibble's
}
