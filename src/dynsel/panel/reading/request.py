"""What to read from a file, and the few things about it that cannot always be detected."""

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


@dataclass(frozen=True)
class Dialect:
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    sheet: str | None = None  # or the table's name in an R file, or in a zip file
    stata_dates: bool = True  # or leave them as Stata's own numbers
    na_values: Sequence[str | float] = ()  # further words or codes for a missing value


class _EveryColumn(Roles):
    def names(self) -> list[str]:
        """Asked for no name, each reader gives all the columns."""
        return []


EVERY_COLUMN = _EveryColumn("", "", "")
