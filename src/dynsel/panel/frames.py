"""Take a table of any kind as a pandas DataFrame, with its index among the columns."""

from typing import Any

import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.columns import ROW_NUMBERS

Table = Any  # a DataFrame of pandas or polars, an Arrow table, or whatever else has Arrow's stream


def as_frame(data: Table) -> pd.DataFrame:
    frame = data if isinstance(data, pd.DataFrame) else _from_arrow(data)
    if frame.empty:
        raise PanelError("There are no data. Give a table with one row per unit and period.")
    taken = {None, *ROW_NUMBERS, *frame.columns}
    levels = [level for level, name in enumerate(frame.index.names) if name not in taken]
    return frame.reset_index(level=levels, allow_duplicates=True) if levels else frame


def _from_arrow(data: Table) -> pd.DataFrame:
    import pyarrow as pa

    if type(data).__name__ == "LazyFrame":
        data = data.collect()
    if isinstance(data, pd.Series) or not hasattr(data, "__arrow_c_stream__"):
        raise PanelError(
            f"The data are of type {type(data).__name__}. Give a DataFrame of pandas or polars, "
            "or an Arrow table, with one row per unit and period."
        )
    try:
        table = data.to_arrow() if hasattr(data, "to_arrow") else data
        # Floats, which integers with gaps would become, cannot hold long ids.
        return pa.table(table).to_pandas(integer_object_nulls=True)
    except pa.ArrowException as error:
        raise PanelError(
            f"The table cannot be made a pandas DataFrame ({error}). Keep only the columns in use."
        ) from error
