"""The plain values of R's vectors: numbers, text, and the short forms of either."""

from contextlib import suppress

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.reading.decoding import as_windows_text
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

_LATIN_1, _UTF_8 = 4, 8  # R's marks on a string
_NO_EXPONENT = 100  # a penalty that no integer's exponent outweighs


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

    def bits(self, vector: Node) -> np.ndarray:
        """The package bit64 keeps long integers in the bits of doubles."""
        return self.plain(vector).to_numpy(np.float64).view(np.int64)

    def named(self, vector: Node, name: str) -> list[tuple]:
        """An attribute's names, each with its value."""
        found = vector.attributes.get(name.encode())
        names = [] if found is None else self.attribute(found, "names")
        return list(zip(names, self.attribute(vector, name), strict=False))

    def attribute(self, vector: Node, name: str) -> list:
        found = vector.attributes.get(name.encode())
        return [] if found is None else self.plain(found).tolist()

    def items(self, vector: Node) -> list[Node]:
        """Of a list, which R may have wrapped."""
        if vector.kind != COMPACT:
            return vector.items
        return self.items(vector.items[1].items[0]) if _form(vector).startswith("wrap_") else []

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
        return pd.Series(pd.array(distinct, dtype="str").take(np.array(rows, np.intp)))

    def _expanded(self, vector: Node) -> pd.Series:
        """R keeps 1:n, sorted vectors and as.character(numbers) in short forms, called ALTREP."""
        form, state = _form(vector), vector.items[1]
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
        """R has saved the numbers, and its option for when to write an exponent."""
        (penalty,), (rows, numbers) = self.plain(scipen), pd.factorize(self.floats(vector))
        is_compact_integer = vector.kind == COMPACT and _form(vector).endswith(
            ("intseq", "integer")
        )
        if vector.kind == INTEGER or is_compact_integer:
            penalty = _NO_EXPONENT
        texts = pd.array([_number_text(number, penalty) for number in numbers], dtype="str")
        return pd.Series(texts.take(rows, allow_fill=True))


def _form(vector: Node) -> str:
    return vector.items[0].items[0].name.decode()


def _number_text(number: float, penalty: int) -> str:
    """As R writes it: 15 digits, and an exponent if that saves over `penalty` characters.

    Without an exponent, a whole number has all its digits.
    """
    if not np.isfinite(number):
        return "Inf" if number > 0 else "-Inf"
    digits, power = f"{number:.14e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    decimals = max(0, len(digits.partition(".")[2]) - int(power))
    plain, short = f"{number + 0.0:.{decimals}f}", f"{digits}e{power}"
    return plain if len(plain) <= len(short) + penalty else short
