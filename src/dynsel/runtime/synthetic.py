"""The mark that follows stand-in data from the generated files to every exhibit."""

import pandas as pd

SYNTHETIC = "SYNTHETIC stand-in data"


def is_synthetic(*tables: pd.DataFrame | None) -> bool:
    return any(table.attrs.get("synthetic", False) for table in tables if table is not None)


def marked(table: pd.DataFrame, synthetic: bool) -> pd.DataFrame:
    table = table.copy(deep=False)
    table.attrs = {"synthetic": True} if synthetic else {}
    return table
