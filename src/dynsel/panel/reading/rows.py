"""Find the header among a file's first rows, and take the named columns from those below."""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.panel.columns import match_names, plain_name, row_names

HEADER_WITHIN = 200  # rows

Row = tuple[int, Sequence[str]]  # its number in the file, and its cells


class Header(NamedTuple):
    names_found: int
    width: int
    number: int
    cells: Sequence[str]


def likeliest_header(rows: Iterable[Row], names: Sequence[str]) -> Header:
    """The first row with the most of the names. Titles and notes above it have fewer."""
    wanted = set(map(plain_name, names))
    headers = (
        Header(len(wanted.intersection(map(plain_name, cells))), len(cells), number, cells)
        for number, cells in rows
    )
    return max(headers, key=rank, default=Header(0, 0, 0, []))


def rank(header: Header) -> tuple[int, int]:
    return header.names_found, sum(bool(cell.strip()) for cell in header.cells)


def several(kind: str, tables: Sequence[str], names: Sequence[str]) -> PanelError:
    """For a file in which more than one table could be meant."""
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
    header: Header, rows: Iterable[Row], names: Sequence[str], numbering: str
) -> pd.DataFrame:
    """Trimmed text, indexed by the rows' numbers. `rows` are those under the header, none blank."""
    pick = itemgetter(*map(header.cells.index, match_names(names, header.cells)))
    numbers, picked = [], []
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
