"""Cut a table that no page could hold into parts that fit one, since a float cannot break.

Lengths are in points, for the class `article` at 12 points, whose page holds the least.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from dynsel.reporting.cells import Block, Cell, Row, Table, plain_text

_HEIGHT, _WIDTH = 548, 390
_FRAME, _BLOCK_GAP, _EDGE = (
    50,
    6,
    14,
)  # the caption and rules; between blocks; after the last column
_NOTE_LINE, _NOTE_CHARACTERS = 12, 85


class TypeSize(NamedTuple):
    command: str
    em: float
    line: float
    column_gap: float


def is_too_wide(table: Table, size: TypeSize) -> bool:
    return table.parallel_columns and len(list(_by_columns(table, size))) > 1


def parts(table: Table, size: TypeSize) -> Iterator[Table]:
    """Each has the headings. The last has the note too, and they all leave room for it."""
    note = _NOTE_LINE * ceil(len(table.captioned()[1]) / _NOTE_CHARACTERS)
    for columns in _by_columns(table, size) if table.parallel_columns else [table]:
        room = _HEIGHT - _FRAME - min(note, _HEIGHT / 2) - size.line * len(columns.header)
        for blocks in _by_rows(columns.blocks, size.line, room):
            yield replace(columns, blocks=blocks)


def _by_columns(table: Table, size: TypeSize) -> Iterator[Table]:
    """Each part starts with the first column."""
    rows = [*table.header, *(row for block in table.blocks for row in block.rows)]
    columns = zip(*rows, strict=True)
    first, *others = (size.em * max(map(_ems, column)) + size.column_gap for column in columns)
    room = _WIDTH - _EDGE - first + size.column_gap
    count = len(list(_runs(others, room)))
    even = min(room, sum(others) / count + max(others))  # so that no column is left on its own
    for run in _runs(others, even):
        yield _with_columns(table, slice(run.start + 1, run.stop + 1))


def _ems(cell: Cell) -> float:
    """About its width in Computer Modern."""
    letters = plain_text(cell)
    return sum(
        0.34 if x in " .,()*fijlrt" else 0.76 if x.isupper() or x in "mw" else 0.51 for x in letters
    )


def _with_columns(table: Table, columns: slice) -> Table:
    def cut(rows: Sequence[Row]) -> list[Row]:
        return [[row[0], *row[columns]] for row in rows]

    return replace(
        table,
        alignment=table.alignment[0] + table.alignment[columns],
        header=[row for row in cut(table.header) if any(row)],
        blocks=[block._replace(rows=cut(block.rows)) for block in table.blocks],
    )


def _by_rows(blocks: Sequence[Block], line: float, room: float) -> Iterator[list[Block]]:
    """A block is kept whole, unless it alone is too tall."""
    most = max(1, int((room - _BLOCK_GAP) / line) - 1)
    pieces = [
        block._replace(rows=block.rows[start : start + most])
        for block in blocks
        for start in range(0, max(1, len(block.rows)), most)
    ]
    heights = [line * (len(piece.rows) + bool(piece.title)) + _BLOCK_GAP for piece in pieces]
    return (pieces[run] for run in _runs(heights, room))


def _runs(lengths: Sequence[float], room: float) -> Iterator[slice]:
    """Consecutive items, as many at a time as fit, and at least one."""
    start = 0
    for position in range(1, len(lengths)):
        if sum(lengths[start : position + 1]) > room:
            yield slice(start, position)
            start = position
    yield slice(start, len(lengths))
