"""The estimator's tuning constants, checked once."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from numbers import Integral, Real

from dynsel.errors import PanelError

FOLD_COUNTS = {"double": 3, "single": 2}


@dataclass(frozen=True)
class Settings:
    lags: int = 1
    splits: int = 20
    seed: int = 0
    kappa: float = 0.2
    q: float = 0.8
    clip: float = 0.95
    h_m: float | None = None
    h_pi: float | None = None
    cross_fitting: str = "double"
    weighting: str = "score"

    def __post_init__(self) -> None:
        for name, least in [("lags", 1), ("splits", 1), ("seed", 0)]:
            require_count(name, getattr(self, name), least)
        require_number("kappa", self.kappa, lambda x: 0 < x < inf, "above 0")
        require_number("q", self.q, lambda x: 0 < x <= 1, "above 0 and at most 1")
        require_share("clip", self.clip)
        for name in ("h_m", "h_pi"):
            if (value := getattr(self, name)) is not None:
                require_number(name, value, lambda x: 0 < x < inf, "above 0, or None")
        require_choice("cross_fitting", self.cross_fitting, *FOLD_COUNTS)
        require_choice("weighting", self.weighting, "score", "tilted")

    @property
    def fold_count(self) -> int:
        return FOLD_COUNTS[self.cross_fitting]


def require(name: str, value: object, valid: bool, wanted: str) -> None:
    if not valid:
        raise PanelError(f"`{name}` is {value!r}. It must be {wanted}.")


def require_count(name: str, value: object, least: int) -> None:
    valid = isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least
    require(name, value, valid, f"a whole number, {least} or more")


def require_number(name: str, value: object, within: Callable[[float], bool], wanted: str) -> None:
    require(name, value, isinstance(value, Real) and within(float(value)), f"a number {wanted}")


def require_share(name: str, value: object) -> None:
    require_number(name, value, lambda x: 0 < x < 1, "between 0 and 1")


def require_choice(name: str, value: object, *choices: object) -> None:
    require(name, value, value in choices, " or ".join(map(repr, choices)))
