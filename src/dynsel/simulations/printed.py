"""The values in the paper's three simulation tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import damaged_paper_values
from dynsel.simulations.shards import METHOD, PAPER_TABLES

KEYS = ["design", "units", "history", *METHOD]
COMPARED = ("bias", "sd", "coverage")


def read_printed_tables(path: str | Path) -> pd.DataFrame:
    """The keys, and then paper_bias, paper_sd and paper_coverage."""
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(COMPARED, float))
        values = table.set_index(KEYS)[list(COMPARED)].add_prefix("paper_")
        if values.empty or not np.isfinite(values).all(axis=None):
            raise ValueError("a value is missing")
        if values.index.has_duplicates or not table["design"].isin(PAPER_TABLES).all():
            raise ValueError("a row is repeated, or has an unknown design")
    except (KeyError, ValueError) as error:
        raise damaged_paper_values(path, error) from error
    return values.reset_index()
