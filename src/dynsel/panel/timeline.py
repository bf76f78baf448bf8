"""A whole table's periods and adoptions, which the rows of a group of its units carry along.

Read alone, those rows could have other periods, and so count event time in other steps.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from dynsel.panel.columns import DATA_ROW, ROW_NUMBERS, sorted_codes
from dynsel.panel.row_positions import RowPositions

_KEY = "dynsel:timeline"


@dataclass(frozen=True, eq=False)
class Timeline:
    places: RowPositions  # of the whole table
    time: pd.Series  # its column of periods
    dates: np.ndarray  # each unit's adoption, which may follow the panel
    stray: np.ndarray  # a mask of the periods that it leaves out

    @classmethod
    def carried_by(cls, data: pd.DataFrame) -> Self | None:
        return data.attrs.get(_KEY)

    def rows_of(self, data: pd.DataFrame, units: np.ndarray) -> pd.DataFrame:
        """The whole table's rows for a mask of its units. Errors name them by their old numbers."""
        chosen = np.flatnonzero(units[self.places.unit_of_row])
        rows = data.take(chosen)
        if rows.index.name not in ROW_NUMBERS:
            rows.index = pd.Index(chosen + 1, name=DATA_ROW)
        rows.attrs = {**data.attrs, _KEY: self}
        return rows

    def locate(self, unit: pd.Series, time: pd.Series) -> tuple[RowPositions, np.ndarray]:
        """Where a group's rows lie among all the periods, and its units' adoptions."""
        unit_of_row, units = sorted_codes(unit)
        _, examples = np.unique(pd.factorize(self.time)[0], return_index=True)
        written = pd.Index(self.time.iloc[examples]).get_indexer(pd.Index(time))
        places = replace(
            self.places,
            units=units,
            rows=unit.index,
            unit_of_row=unit_of_row,
            period_of_row=self.places.period_of_row[examples[written]],
            used=np.ones(len(units), bool),
        )
        return places, self.dates[self.places.units.get_indexer(units)]

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # or pandas would copy it with every column that is taken from the rows
