"""Find the header among the first rows of a text file or a sheet, and take the columns below it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.panel.columns import match_names, plain_name, row_names

HEADER_WITHIN = 200  # the header is looked for among this many rows

NumberedRow = tuple[int, Sequence[str]]  # its number in the file, and its cells

_NUMBER = re.compile(r"-?[0-9][0-9.,]*")


class Header(NamedTuple):
    """A row that may be the header."""

    names_found: int  # how many of the wanted names it has
    width: int
    number: int  # of its line or row, from 1
    cells: Sequence[str]


def likeliest_header(rows: Iterable[NumberedRow], names: Sequence[str]) -> Header:
    """Find the row with the most of the names. Titles and notes above it have fewer."""
    wanted = set(map(plain_name, names))
    headers = (
        Header(len(wanted.intersection(map(plain_name, cells))), len(cells), number, cells)
        for number, cells in rows
    )
    return max(headers, key=header_rank, default=Header(0, 0, 0, []))


def header_rank(header: Header) -> tuple[int, int]:
    """Rank a possible header by the wanted names that it has, and then by its filled cells."""
    return header.names_found, sum(bool(cell.strip()) for cell in header.cells)


def several_tables_error(kind: str, tables: Sequence[str], names: Sequence[str]) -> PanelError:
    """Build the error for a file in which more than one table could be meant."""
    fit = "all have these columns" if names else "all hold data"
    return PanelError(f"The {kind} {listing(tables, show=repr)} {fit}. Name one in `sheet`.")


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip()


def start_with_row_names(rows: Iterable[Sequence[str]], named: int) -> bool:
    """Tell whether each row has a name of its own, and then the `named` cells of the header.

    Rows that merely end in a separator have no such names.
    """
    seen = set()
    last_is_used = False
    for cells in rows:
        if len(cells) != named + 1 or cells[0] in seen:
            return False
        seen.add(cells[0])
        last_is_used = last_is_used or not is_blank(cells[-1:])
    return last_is_used and len(seen) > 1


def named_columns(
    header: Header, rows: Iterable[NumberedRow], names: Sequence[str], numbering: str
) -> pd.DataFrame:
    """Take the named columns as trimmed text, indexed by the rows' numbers.

    `rows` are those under the header, with none blank. `numbering` becomes the index's name.
    """
    pick = itemgetter(*map(header.cells.index, match_names(names, header.cells)))
    numbers = []
    picked = []
    for number, cells in rows:
        numbers.append(number)
        picked.append(pick(cells))
    table = pd.DataFrame(picked, pd.Index(numbers, int, name=numbering), list(names), dtype=str)
    table = table.assign(**{name: table[name].str.strip() for name in names})
    unused = (table == "").all(axis=1).to_numpy()
    if unused.any():
        where = row_names(table.index, *unused.nonzero()[0])
        warn(f"Passed over {where}, with nothing in the columns in use.")
    return table[~unused]


# Finding the header when no column was named


def header_names(rows_by_delimiter: Mapping[str, Iterable[NumberedRow]]) -> list[str]:
    """Find the names of all the columns, from a file's first rows as split by each delimiter.

    The right delimiter is the one that gives the most rows of equal width.
    """
    tables = {delimiter: _of_usual_width(rows) for delimiter, rows in rows_by_delimiter.items()}

    def merit(delimiter: str) -> tuple[bool, int]:
        # Spaces separate the words of any title or label, so they are the last resort.
        return bool(tables[delimiter]) and delimiter != " ", len(tables[delimiter])

    table = tables[max(tables, key=merit)]
    fullest = max(map(len, table), default=0)
    # A title has fewer cells. A header may lack one, above the rows' own numbers.
    names = next((cells for cells in table if len(cells) >= max(2, fullest - 1)), [])
    if not any(character.isalpha() for character in "".join(names)):
        raise PanelError(
            "No row of column names was found. Add one, or name the `outcome`, `unit` and `time`."
        )
    return names


def _heads_row_names(above: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether the row `above` is a header from R's `write.table`, rather than a title."""
    has_data = any(_NUMBER.fullmatch(cell) for cell in rows[0])
    return has_data and start_with_row_names(rows, len(above))


def _of_usual_width(rows: Iterable[NumberedRow]) -> list[list[str]]:
    """Return the filled cells of the rows that have the commonest width, if that is over 1.

    A header from R's `write.table`, which is one cell short, is kept too.
    """
    filled = [cells for _, cells in sorted(rows, key=itemgetter(0)) if not is_blank(cells)]
    widths = Counter(map(len, filled))
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    kept = [cells for cells in filled if len(cells) == usual > 1]
    if kept and (first := filled.index(kept[0])) and _heads_row_names(filled[first - 1], kept):
        kept.insert(0, filled[first - 1])
    return [[cell.strip() for cell in cells if cell.strip()] for cells in kept]
