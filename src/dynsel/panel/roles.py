"""The arguments that describe a user's panel: the roles of its columns, and the sample's rules.

The command's flags and the workflow's parameters are made from these classes. Both import this
module before they do any work, so it must not import pandas or NumPy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any

from dynsel.runtime.validation import require_choice, require_count

Names = Sequence[str] | str | None  # the names of several columns, of one, or of none
Lags = Sequence[int] | int
Dating = Mapping[str, Lags] | Lags | None  # `covariate_lags`: lags by covariate, or for them all

GAP_RULES = ("drop", "keep")


def _role(help: str, default: object = None) -> Any:
    """Declare a field of `Roles`, with the help text of its flag."""
    return field(default=default, metadata={"help": help})


@dataclass(frozen=True)
class Roles:
    """The names of the columns in each role, and the lags at which covariates are read.

    Each field has the name of the estimators' argument.
    """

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
        """Add a column of labels, such as `by`, to those that a reader takes from the file.

        It is entered as a categorical covariate, so do not estimate with the roles returned.
        """
        if name is None or name in self.names():
            return self
        return replace(
            self,
            adjust_for=names_in(self.adjust_for, name),
            categorical=names_in(self.categorical, name),
        )

    def labels(self) -> list[str]:
        """List the columns whose values are labels, which are never parsed as decimals."""
        return names_in(self.unit, self.cluster, self.folds, self.categorical)

    def timing(self) -> list[str]:
        """List the columns of periods and treatment, which may hold dates or words."""
        return names_in(self.time, self.first_treated, self.treated)

    def quantities(self) -> list[str]:
        """List the columns that must hold numbers."""
        return names_in(self.outcome, self.weights)

    def further(self) -> list[str]:
        """List the covariates of every kind."""
        return names_in(self.covariates, self.adjust_for, self.did_covariates)

    def names(self) -> list[str]:
        """List every column in use, once each."""
        main = [self.outcome, self.unit, *self.timing(), *self.quantities()]
        return names_in(main, self.further(), self.labels())


ROLES = tuple(role.name for role in fields(Roles))


def names_in(*groups: Names) -> list[str]:
    """Join the groups into one list of names, in order and without repeats."""
    names: list[str] = []
    for group in groups:
        names.extend([group] if isinstance(group, str) else group or [])
    return list(dict.fromkeys(names))


@dataclass(frozen=True)
class Sample:
    """The two settings that decide which units and periods of a table can be used."""

    missing: str = "drop"  # what becomes of a unit that lacks some outcomes
    anticipation: int = 0  # periods before adoption that already count as treated

    def __post_init__(self) -> None:
        require_choice("missing", self.missing, *GAP_RULES)
        require_count("anticipation", self.anticipation, least=0)


SAMPLE = tuple(setting.name for setting in fields(Sample))
