"""The kinds of file that can be read, and the facts about a file that cannot always be detected.

The command's parser and the Snakefile import this module, so it must not import pandas.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from dynsel.panel.roles import Roles

__all__ = ["Dialect", "Roles"]

# The endings of the files that can be read.
TEXT = (".csv", ".tsv", ".tab", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET = (".parquet", ".pq")
R_DATA = (".rds", ".rda", ".rdata")
TABLES = (*TEXT, *WORKBOOKS, *PARQUET, *R_DATA, ".dta")
PACKED = (".gz", ".bz2", ".xz", ".zip")

# The key in a table's `attrs` under which a reader leaves the value labels of `by`, by code.
LABELS = "value_labels"


@dataclass(frozen=True)
class Dialect:
    """How a file is written. What is left as None is detected from the file."""

    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    sheet: str | None = None  # or the table's name in an R file, or in a zip file
    stata_dates: bool = True  # or leave them as Stata's own numbers
    na_values: Sequence[str | float] = ()  # further words or codes for a missing value


class _EveryColumn(Roles):
    """The roles of a file that is read whole, as by `dynsel.read(path)`."""

    def names(self) -> list[str]:
        """Name no column, which makes each reader return them all."""
        return []


EVERY_COLUMN = _EveryColumn("", "", "")
