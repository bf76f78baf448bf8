"""Turn one of R's vectors into a column, by its class: factors, dates, labelled numbers."""

from collections.abc import Callable
from contextlib import suppress
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.reading.decoding import as_windows_text
from dynsel.reading.r_stream import COMPACT, INTEGER, INTEGER_NA, LOGICAL, REAL, TEXT, Node, Stream

_LATIN_1, _UTF_8 = 4, 8  # R's marks on a string
_DAY = 86_400  # seconds


class Vectors:
    """Decodes a stream's vectors. `assumed` has the strings whose code page had to be assumed."""

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self._stream, self._encoding = stream, encoding
        self.assumed: list[str] = []

    def plain(self, vector: Node) -> pd.Series:
        """The values, whatever their class."""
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
        """R's NA is a kind of NaN that makes NumPy warn, so it becomes the usual kind."""
        values = self.plain(vector).to_numpy(np.float64)
        return np.where(np.isnan(values), np.nan, values)

    def attribute(self, vector: Node, name: str) -> list:
        found = vector.attributes.get(name.encode())
        return [] if found is None else self.plain(found).tolist()

    def items(self, vector: Node) -> list[Node]:
        """Of a list, which R may have wrapped."""
        if vector.kind != COMPACT:
            return vector.items
        form, state = vector.items
        return self.items(state.items[0]) if form.items[0].name.startswith(b"wrap_") else []

    def text(self, raw: bytes, marks: int = 0) -> str:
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
        return pd.Series(pd.array(distinct, dtype="str").take(rows))

    def _expanded(self, vector: Node) -> pd.Series:
        """R keeps 1:n, sorted vectors and as.character(numbers) in short forms, called ALTREP."""
        form, state = vector.items[0].items[0].name.decode(), vector.items[1]
        if form in ("compact_intseq", "compact_realseq"):
            count, first, step = self.plain(state)
            sequence = pd.Series(first + step * np.arange(count))
            return sequence.astype("int32") if form == "compact_intseq" else sequence
        if form.startswith("wrap_"):
            return self.plain(state.items[0])
        if form == "deferred_string":
            numbers = self.plain(state.items[0])
            return numbers.map("{:.15g}".format, na_action="ignore").astype("str")
        raise PanelError(f"It is kept in a package's own form ({form}). Save a plain copy of it.")


def as_column(vectors: Vectors, vector: Node) -> pd.Series:
    if any(size != 1 for size in vectors.attribute(vector, "dim")[1:]):
        raise PanelError("It is a matrix. Make it a plain vector.")
    classes = (name for name in vectors.attribute(vector, "class") if name in _CLASSES)
    return _CLASSES.get(next(classes, ""), _without_declared_codes)(vectors, vector)


def _without_declared_codes(vectors: Vectors, vector: Node) -> pd.Series:
    """The package haven keeps SPSS's missing-value codes in the data, and names them beside it."""
    values = vectors.plain(vector)
    missing = values.isin(vectors.attribute(vector, "na_values"))
    if limits := vectors.attribute(vector, "na_range"):
        missing |= values.between(*limits)
    return values.mask(missing | values.isna())  # a tagged NA becomes a plain one


def _factor(vectors: Vectors, vector: Node) -> pd.Series:
    """By its labels: the codes of a factor of years would be 1, 2, 3."""
    labels = np.array([None, *vectors.attribute(vector, "levels")], dtype=object)
    return pd.Series(labels[np.nan_to_num(vectors.floats(vector)).astype(int)]).infer_objects()


def _moments(seconds: np.ndarray) -> pd.Series:
    whole = pd.Series(seconds).round().where(np.isfinite(seconds))
    return pd.to_datetime(whole.astype("Int64"), unit="s")


def _days(vectors: Vectors, vector: Node) -> pd.Series:
    return _moments(np.floor(vectors.floats(vector)) * _DAY)


def _zoned_times(vectors: Vectors, vector: Node) -> pd.Series:
    """In UTC unless a known zone is named. The file does not say what its writer's own was."""
    times = _moments(vectors.floats(vector)).dt.tz_localize("UTC")
    zone = next(iter(vectors.attribute(vector, "tzone")), "")
    with suppress(LookupError, ValueError, TypeError, OSError):
        return times if zone == "localtime" else times.dt.tz_convert(ZoneInfo(zone))
    return times


def _clock_times(vectors: Vectors, vector: Node) -> pd.Series:
    """A POSIXlt is a list of the clock's and the calendar's fields, which may overflow."""
    fields = [vectors.floats(item) for item in vectors.items(vector)[:6]]
    second, minute, hour, day, month, year = (np.resize(f, max(map(len, fields))) for f in fields)
    days = _first_days(1900 + year + month / 12) + day - 1
    return _moments(days * _DAY + hour * 3600 + minute * 60 + second)


def _long_integers(vectors: Vectors, vector: Node) -> pd.Series:
    """The package bit64 keeps them in the bits of doubles."""
    values = vectors.plain(vector).to_numpy(np.float64).view(np.int64)
    return pd.Series(values, dtype="Int64").mask(values == np.iinfo(np.int64).min)


def _fractional_years(vectors: Vectors, vector: Node) -> pd.Series:
    """The months and quarters of the package zoo."""
    return _moments(_first_days(vectors.floats(vector)) * _DAY)


def _first_days(years: np.ndarray) -> np.ndarray:
    known = np.isfinite(years)
    months = np.round((np.where(known, years, 1970) - 1970) * 12).astype(int)
    return np.where(
        known, months.astype("datetime64[M]").astype("datetime64[D]").astype(int), np.nan
    )


_CLASSES: dict[str, Callable[[Vectors, Node], pd.Series]] = {
    "factor": _factor,
    "Date": _days,
    "POSIXct": _zoned_times,
    "POSIXlt": _clock_times,
    "integer64": _long_integers,
    "yearmon": _fractional_years,
    "yearqtr": _fractional_years,
}
