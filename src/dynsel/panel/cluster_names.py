"""Find the user's own name for each unit's cluster. The estimators work with codes."""

import numpy as np
import pandas as pd

from dynsel.panel.columns import column
from dynsel.panel.row_positions import RowPositions


def cluster_names(places: RowPositions, data: pd.DataFrame, names: list[str]) -> pd.Index | None:
    """Name each unit's cluster, or return None without clusters.

    Of several nested columns the coarsest counts, as in `unit_clusters`. The index is named after
    that column.
    """
    if not names:
        return None
    by_column = [_of_units(places, column(data, name)) for name in names]
    return min(by_column, key=lambda labels: labels[places.used].nunique())


def _of_units(places: RowPositions, values: pd.Series) -> pd.Index:
    """Take each unit's label from one of its rows that has it. Mixed labels become text."""
    labelled_rows = np.flatnonzero(values.notna())
    row_of_unit = np.zeros(len(places.units), int)  # a unit with no label is not in the sample
    row_of_unit[places.unit_of_row[labelled_rows]] = labelled_rows
    labels = pd.Index(values.iloc[row_of_unit].to_numpy(), name=values.name)
    return labels.astype(str) if labels.dtype == object else labels
