"""What to read from a file, and the few things about it that cannot always be detected."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Roles:
    """Column names, under the names of `estimate`'s arguments."""

    outcome: str
    unit: str
    time: str
    first_treated: str | None = None
    treated: str | None = None
    weights: str | None = None
    cluster: str | None = None
    folds: str | None = None
    covariates: Sequence[str] = ()
    categorical: Sequence[str] = ()  # those of the covariates whose numbers are codes

    def arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "categorical"}

    def labels(self) -> list[str]:
        """The columns that name things, and so stay text if they are."""
        return _given(self.unit, self.cluster, self.folds, *self.categorical)

    def timing(self) -> list[str]:
        """The columns that may hold dates or words as well as numbers."""
        return _given(self.time, self.first_treated, self.treated)

    def quantities(self) -> list[str]:
        return _given(self.outcome, self.weights)

    def names(self) -> list[str]:
        every = [self.outcome, self.unit, *self.timing(), *self.quantities(), *self.covariates]
        return _given(*every, *self.labels())


@dataclass(frozen=True)
class Dialect:
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    sheet: str | None = None
    stata_dates: bool = True  # or leave them as Stata's own numbers


def _given(*names: str | None) -> list[str]:
    return list(dict.fromkeys(name for name in names if name is not None))
