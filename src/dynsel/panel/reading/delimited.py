"""Read a text file whose fields are separated by commas, tabs, semicolons, bars or spaces."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.columns import FILE_LINE
from dynsel.panel.reading.headers import (
    HEADER_WITHIN,
    Header,
    NumberedRow,
    header_names,
    is_blank,
    likeliest_header,
    named_columns,
    start_with_row_names,
)

DELIMITERS = ",\t;| "

_END = "\uffff"  # a last line of our own: if a field swallows it, a quote was left open
_ESCAPED_QUOTE = re.compile(r'\\"[^\s",;|]')  # inside a field, as `write.table` writes it
_LONGEST_FIELD = 2**31 - 1  # the default is too short for a column of map shapes

_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BYTES_SAMPLED = 4096


def read_delimited(path: Path, names: Sequence[str], encoding: str | None) -> pd.DataFrame:
    """Read the named columns as text, or all columns if `names` is empty."""
    text, assumed = _decode(path.read_bytes(), encoding)
    if not text.strip():
        raise PanelError("The file is empty. Export it again.")
    if _ESCAPED_QUOTE.search(text):
        text = text.replace('\\"', '""')
    csv.field_size_limit(_LONGEST_FIELD)
    file = io.StringIO(text, newline="")
    opening = list(islice(file, HEADER_WITHIN))
    names = names or header_names({each: _opening_rows(opening, each) for each in DELIMITERS})
    delimiter, header = _delimiter_and_header(opening, names)
    if _has_row_names(file, delimiter, header):
        _warn_of_row_names(opening[header.number - 1])
        header = header._replace(width=header.width + 1, cells=["", *header.cells])
    file.seek(0)
    table = named_columns(header, _body(file, delimiter, header), names, FILE_LINE)
    if assumed:
        _warn_of_assumed_encoding(table)
    return table


def _delimiter_and_header(opening: list[str], names: Sequence[str]) -> tuple[str, Header]:
    """Choose the delimiter that uncovers the most names, and then the most fields."""
    headers = {each: likeliest_header(_opening_rows(opening, each), names) for each in DELIMITERS}

    def merit(delimiter: str) -> tuple[int, int]:
        # Spaces separate the words of any title, so they win only by uncovering more names.
        header = headers[delimiter]
        return header.names_found, 0 if delimiter == " " else header.width

    best = max(headers, key=merit)
    return best, headers[best]


def _opening_rows(lines: list[str], delimiter: str) -> Iterator[NumberedRow]:
    """Yield the rows that could be the header: any that span lines, then each line alone.

    Taking each line alone keeps a stray quote in a title from swallowing the header.
    """
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    yield from ((reader.line_num, cells) for cells in reader if "\n" in "".join(cells))
    for number, line in enumerate(lines, start=1):
        yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _has_row_names(file: io.StringIO, delimiter: str, header: Header) -> bool:
    """Tell whether each row starts with a name that the header lacks, as R's `write.table` has."""
    file.seek(0)
    rows = csv.reader(islice(file, header.number, None), delimiter=delimiter, skipinitialspace=True)
    return start_with_row_names((cells for cells in rows if not is_blank(cells)), header.width)


def _warn_of_row_names(header_line: str) -> None:
    """Warn unless the header has the quotes that R gives it by default."""
    if not header_line.startswith('"'):
        warn(
            "Every row has one field more than the header, so the first is taken for R's row "
            "names. If the header lacks some other name, add that."
        )


def _body(file: io.StringIO, delimiter: str, header: Header) -> Iterator[NumberedRow]:
    """Yield the rows under the header, each with the line on which it starts."""
    lines = chain(islice(file, header.number, None), [_END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last_named = max((i + 1 for i, cell in enumerate(header.cells) if cell.strip()), default=0)
    line = header.number + 1
    for cells in reader:
        if cells == [_END]:
            return
        if cells and cells[-1].endswith(_END):
            raise PanelError(f"Line {line} opens a quote that is never closed. Correct it.")
        if not is_blank(cells):
            if len(cells) < last_named or not is_blank(cells[header.width :]):
                raise PanelError(
                    f"Line {line} has {len(cells)} fields, and the header has {header.width}. "
                    "If the file was cut short, export it again. If the line is a note, remove "
                    "it. Otherwise look there for a stray quote or separator."
                )
            yield line, cells
        line = header.number + reader.line_num + 1


def _warn_of_assumed_encoding(table: pd.DataFrame) -> None:
    """Warn that the encoding was assumed, if that shows in the columns in use."""
    for name in table:
        if (accented := table.loc[~table[name].str.isascii(), name]).size:
            warn(
                f"The file is not UTF-8, and was read as Windows-1252. Line {accented.index[0]} "
                f"then has {accented.iloc[0]!r}. If that is garbled, set `encoding`."
            )
            return


# From bytes to text


def _decode(raw: bytes, encoding: str | None) -> tuple[str, bool]:
    """Decode a file's bytes. Return the text, and whether its encoding had to be assumed."""
    if known := encoding or _evident_encoding(raw):
        return _checked_text(_decode_as(raw, known)), False
    with suppress(UnicodeDecodeError):
        return _checked_text(raw.decode("utf-8")), False
    return _checked_text(as_windows_text(raw)), True


def as_windows_text(raw: bytes) -> str:
    """Decode bytes as Windows-1252, or as Latin-1 if that fails."""
    with suppress(UnicodeDecodeError):
        return raw.decode("cp1252")
    return raw.decode("latin-1")  # it has the five bytes that cp1252 lacks


def _evident_encoding(raw: bytes) -> str | None:
    """Return the encoding that a byte order mark or zero bytes reveal, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    # In UTF-16, every second byte of digits and Latin letters is zero.
    for encoding, halves in [
        ("utf-16-le", raw[1:_BYTES_SAMPLED:2]),
        ("utf-16-be", raw[:_BYTES_SAMPLED:2]),
    ]:
        if halves.count(0) > len(halves) / 2:
            return encoding
    return None


def _decode_as(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except LookupError as error:
        raise PanelError(
            f"`encoding` is {encoding!r}, which is not known. Use a name such as cp1250."
        ) from error
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise PanelError(
            f"Line {line} is not {encoding} text. Save the file as UTF-8, or set `encoding`."
        ) from error


def _checked_text(text: str) -> str:
    """Raise if the text is really binary, and strip any marks of its start and end."""
    if "\0" in text:
        raise PanelError(
            "The file is not text. If it is a workbook or a Stata file, end its name in .xlsx or "
            ".dta. Otherwise export it again."
        )
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ended its files with that byte
