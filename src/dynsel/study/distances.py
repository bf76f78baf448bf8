"""Compute a study's pseudo-distances once, and keep them in Parquet."""

from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.cohorts import Span
from dynsel.distance import pseudo_distance
from dynsel.files import read_parquet, write_parquet
from dynsel.history import history_window
from dynsel.panel import Panel
from dynsel.synthetic import marked


def store_distance(
    panel: Panel, history: Span | None, start: int | None, denoise: bool, path: str | Path
) -> None:
    """A row per unit, with its distances as a list. `start` defaults to the first adoption."""
    window = history_window(
        panel.periods, panel.adoption.min() if start is None else start, history
    )
    matrix = pseudo_distance(panel.outcomes[:, window], denoise)
    table = pd.DataFrame({"unit": panel.units, "distances": list(matrix)})
    write_parquet(marked(table, panel.synthetic), path, compression=None, use_dictionary=False)


def load_distance(path: str | Path) -> pd.DataFrame:
    """The matrix, labelled by unit, as `estimate` takes it."""
    table = read_parquet(path)
    units = pd.Index(table["unit"])
    return pd.DataFrame(np.stack(list(table["distances"])), index=units, columns=units, copy=False)
