"""Passes over a whole matrix of distances."""

import numpy as np
from numpy import uintp

from dynsel.runtime.compiling import compiled
from dynsel.runtime.threads import over_rows
from dynsel.runtime.vectors import prefetch

_ROWS_AT_ONCE = 32


def permuted(matrix: np.ndarray, order: np.ndarray) -> np.ndarray:
    """matrix[order][:, order]."""
    out, columns = np.empty_like(matrix), order.astype(np.uint32)
    over_rows(
        _take,
        np.arange(len(order)),
        len(order),
        _bits(matrix),
        order,
        columns,
        _bits(out),
    )
    return out


def permute_columns(matrix: np.ndarray, order: np.ndarray) -> None:
    """matrix[:, order], in place."""
    columns, few = order.astype(np.uint32), np.arange(_ROWS_AT_ONCE)

    def permute(firsts: np.ndarray) -> None:
        for first in firsts:
            block = _bits(matrix)[first : first + _ROWS_AT_ONCE]
            _take(few[: len(block)], block.copy(), few, columns, block)

    over_rows(permute, np.arange(0, len(order), _ROWS_AT_ONCE), _ROWS_AT_ONCE * len(order))


def mean_distance(distance: np.ndarray) -> float:
    """Over distinct pairs."""
    totals = np.zeros(len(distance))
    _add_rows(distance, totals)
    return float(totals.sum()) / (len(distance) * (len(distance) - 1))


def _bits(matrix: np.ndarray) -> np.ndarray:
    """A processor stores whole numbers at twice the rate of floats."""
    return matrix.view(np.uint32)


@compiled()
def _take(
    rows: np.ndarray, matrix: np.ndarray, sources: np.ndarray, columns: np.ndarray, out: np.ndarray
) -> None:
    """out[i, j] = matrix[sources[i], columns[j]], for each i in `rows`."""
    for r in range(len(rows)):
        if r + 1 < len(rows):
            prefetch(matrix[sources[rows[r + 1]]], 0, len(columns))
        row, target = matrix[sources[rows[r]]], out[rows[r]]
        for j in range(uintp(len(columns))):
            target[j] = row[columns[j]]


@compiled()
def _add_rows(matrix: np.ndarray, totals: np.ndarray) -> None:
    """Add up matrix[i, j] in double precision, which NumPy does several times more slowly."""
    for i in range(len(matrix)):
        for j in range(len(totals)):
            totals[j] += matrix[i, j]
