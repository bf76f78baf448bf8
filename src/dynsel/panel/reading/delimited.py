"""Read a text file whose fields are separated by commas, tabs, semicolons, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.columns import FILE_LINE
from dynsel.panel.reading.decoding import decode
from dynsel.panel.reading.headers import header_names
from dynsel.panel.reading.rows import (
    HEADER_WITHIN,
    Header,
    Row,
    is_blank,
    likeliest_header,
    named_columns,
    start_with_row_names,
)

DELIMITERS = ",\t;| "

_END = "\uffff"  # a last line of our own: if a field swallows it, a quote was left open
_ESCAPED_QUOTE = re.compile(r'\\"[^\s",;|]')  # inside a field, as `write.table` writes it
_LONGEST_FIELD = 2**31 - 1  # the default is too short for a column of map shapes


def read_delimited(path: Path, names: Sequence[str], encoding: str | None) -> pd.DataFrame:
    text, assumed = decode(path.read_bytes(), encoding)
    if not text.strip():
        raise PanelError("The file is empty. Export it again.")
    if _ESCAPED_QUOTE.search(text):
        text = text.replace('\\"', '""')
    csv.field_size_limit(_LONGEST_FIELD)
    file = io.StringIO(text, newline="")
    opening = list(islice(file, HEADER_WITHIN))
    names = names or header_names({d: _opening_rows(opening, d) for d in DELIMITERS})
    headers = {d: likeliest_header(_opening_rows(opening, d), names) for d in DELIMITERS}
    delimiter = max(headers, key=lambda d: (headers[d].names_found, _separates(d, headers[d])))
    header = headers[delimiter]
    if _has_row_names(file, delimiter, header):
        _doubt_row_names(opening[header.number - 1])
        header = header._replace(width=header.width + 1, cells=["", *header.cells])
    file.seek(0)
    table = named_columns(header, _body(file, delimiter, header), names, FILE_LINE)
    if assumed:
        _say_how_text_was_read(table)
    return table


def _separates(delimiter: str, header: Header) -> int:
    """Spaces part the words of any title, so they count only if they uncover more names."""
    return 0 if delimiter == " " else header.width


def _opening_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    """The rows that wrap over lines, then each line alone, in case a title has a stray quote."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    yield from ((reader.line_num, cells) for cells in reader if "\n" in "".join(cells))
    for number, line in enumerate(lines, start=1):
        yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _has_row_names(file: io.StringIO, delimiter: str, header: Header) -> bool:
    """Tell whether each row starts with a name that the header lacks, as R's `write.table` has."""
    file.seek(0)
    rows = csv.reader(islice(file, header.number, None), delimiter=delimiter, skipinitialspace=True)
    return start_with_row_names((cells for cells in rows if not is_blank(cells)), header.width)


def _doubt_row_names(header_line: str) -> None:
    """Warn unless the header has the quotes that R gives it by default."""
    if not header_line.startswith('"'):
        warn(
            "Every row has one field more than the header, so the first is taken for R's row "
            "names. If the header lacks some other name, add that."
        )


def _body(file: io.StringIO, delimiter: str, header: Header) -> Iterator[Row]:
    """The rows under the header, each with the line on which it starts."""
    lines = chain(islice(file, header.number, None), [_END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    named = max((i + 1 for i, cell in enumerate(header.cells) if cell.strip()), default=0)
    line = header.number + 1
    for cells in reader:
        if cells == [_END]:
            return
        if cells and cells[-1].endswith(_END):
            raise PanelError(f"Line {line} opens a quote that is never closed. Correct it.")
        if not is_blank(cells):
            if len(cells) < named or not is_blank(cells[header.width :]):
                raise PanelError(
                    f"Line {line} has {len(cells)} fields, and the header has {header.width}. "
                    "If the file was cut short, export it again. If the line is a note, remove "
                    "it. Otherwise look there for a stray quote or separator."
                )
            yield line, cells
        line = header.number + reader.line_num + 1


def _say_how_text_was_read(table: pd.DataFrame) -> None:
    """The code page matters only if it shows in the columns in use."""
    for name in table:
        if (accented := table.loc[~table[name].str.isascii(), name]).size:
            warn(
                f"The file is not UTF-8, and was read as Windows-1252. Line {accented.index[0]} "
                f"then has {accented.iloc[0]!r}. If that is garbled, set `encoding`."
            )
            return
