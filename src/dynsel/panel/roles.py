"""The parts that a table's columns can play. Flags and the workflow's parameters follow these."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any


def _role(help: str, default: object = None) -> Any:
    return field(default=default, metadata={"help": help})


@dataclass(frozen=True)
class Roles:
    """Column names, under the names of `estimate`'s arguments."""

    outcome: str = _role("the outcome", MISSING)
    unit: str = _role("the unit's id", MISSING)
    time: str = _role("the period: whole numbers or dates", MISSING)
    first_treated: str | None = _role("the adoption period; empty, NA, 0 or Inf if never")
    treated: str | None = _role("or else: 0 before adoption, and 1 from then on")
    weights: str | None = _role("a weight per unit")
    cluster: str | None = _role("clusters, for the standard errors and the folds")
    folds: str | None = _role("one given split, in place of the random ones")
    covariates: Sequence[str] = _role("further columns to match on", ())
    adjust_for: Sequence[str] = _role("columns for the adjusted estimator's regressions only", ())
    categorical: Sequence[str] = _role("those of either kind whose numbers are codes", ())

    def arguments(self) -> dict[str, Any]:
        return dict(vars(self))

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
        return _given(*every, *self.adjust_for, *self.labels())


ROLES = tuple(role.name for role in fields(Roles))


def _given(*names: str | None) -> list[str]:
    return list(dict.fromkeys(name for name in names if name is not None))
