"""The parts that a table's columns can play. Flags and the workflow's parameters follow these."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any

Names = Sequence[str] | str | None  # of some columns, of one, or of none
Lags = Sequence[int] | int
Dating = Mapping[str, Lags] | Lags | None  # of each covariate by its name, or of them all


def _role(help: str, default: object = None) -> Any:
    return field(default=default, metadata={"help": help})


@dataclass(frozen=True)
class Roles:
    """Column names, and when the covariates are read, under the names of the arguments."""

    outcome: str = _role("the outcome", MISSING)
    unit: str = _role("the unit's id", MISSING)
    time: str = _role("the period: whole numbers or dates", MISSING)
    first_treated: str | None = _role("the adoption period; empty, NA, 0 or Inf if never")
    treated: str | None = _role("or else: 0 before adoption, and 1 from then on")
    weights: str | None = _role("a weight per unit")
    cluster: Names = _role("clusters, for the standard errors and the folds")
    folds: str | None = _role("one given split, in place of the random ones")
    covariates: Names = _role("further columns to match or regress on", ())
    adjust_for: Names = _role("columns for the adjusted estimator's regressions only", ())
    categorical: Names = _role("those covariates, of any kind, whose numbers are codes", ())
    did_covariates: Names = _role("columns for a doubly robust DiD, read in its base period", ())
    covariate_lags: Dating = _role(
        "read the covariates this many periods before a cohort starts: 0 as in the paper, 1 (the "
        "default), several, or for each by name, as in size=0 sales=1,2"
    )

    def and_labels(self, name: str | None) -> "Roles":
        """The roles for reading a file that has one more column in use, of labels."""
        if name is None or name in self.names():
            return self
        further, coded = names_in(self.adjust_for, name), names_in(self.categorical, name)
        return replace(self, adjust_for=further, categorical=coded)

    def labels(self) -> list[str]:
        """The columns that name things, and so stay text if they are."""
        return names_in(self.unit, self.cluster, self.folds, self.categorical)

    def timing(self) -> list[str]:
        """The columns that may hold dates or words as well as numbers."""
        return names_in(self.time, self.first_treated, self.treated)

    def quantities(self) -> list[str]:
        return names_in(self.outcome, self.weights)

    def further(self) -> list[str]:
        """The covariates, of every kind."""
        return names_in(self.covariates, self.adjust_for, self.did_covariates)

    def names(self) -> list[str]:
        main = [self.outcome, self.unit, *self.timing(), *self.quantities()]
        return names_in(main, self.further(), self.labels())


ROLES = tuple(role.name for role in fields(Roles))


def names_in(*groups: Names) -> list[str]:
    """Each name once, in order."""
    lists = ([group] if isinstance(group, str) else group or [] for group in groups)
    return list(dict.fromkeys(name for names in lists for name in names))
