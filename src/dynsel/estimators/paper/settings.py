"""The estimator's settings. The command's flags and the workflow's parameters follow from these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from math import inf
from numbers import Real
from typing import Any, Literal, get_args

from dynsel.runtime.validation import (
    is_count,
    is_list,
    require,
    require_choice,
    require_count,
    require_number,
    require_positive,
)

# The first of each setting's choices is its default.
CrossFitting = Literal["double", "single"]
KernelName = Literal["epanechnikov", "triangular", "biweight"]
Unmatched = Literal["nearest", "drop"]
Weighting = Literal["score", "tilted"]

FOLD_COUNTS = {"double": 3, "single": 2}
SMALLEST_BLOCK = 20

Check = Callable[[str, Any], None]
OutcomeLags = tuple[int, ...] | int  # each of these lags, or the mean of so many
Bandwidth = Sequence[float] | float | None  # the candidates, a fixed one, or None for our grid

_from_zero = partial(require_count, least=0)
_from_one = partial(require_count, least=1)
_up_to_one = partial(require_number, within=lambda x: 0 < x <= 1, wanted="above 0 and at most 1")


def longest_lag(lags: OutcomeLags) -> int:
    """Count how many periods back the lags reach."""
    return max(lags) if isinstance(lags, tuple) else lags


def _check_lags(name: str, value: Any) -> None:
    valid = all(is_count(lag, 1) for lag in value) if is_list(value) else is_count(value, 0)
    require(name, value, valid, "a whole number, 0 or more, or a list of lags from 1")


def _check_bandwidth(name: str, value: Any) -> None:
    each = list(value) if is_list(value) else [value]
    valid = bool(each) and all(isinstance(h, Real) and 0 < float(h) < inf for h in each)
    require(name, value, valid or value is None, "a number above 0, a list of such, or None")


def _check_block_size(name: str, value: object) -> None:
    if value is not None:
        require_count(name, value, least=SMALLEST_BLOCK)


def _setting(default: Any, check: Check, help: str, **more: Any) -> Any:
    """Declare a setting, with the function that checks it and the help of its flag.

    `more` may give the `choices`, the `type` of the value, or as `listed` that of a list's items.
    """
    return field(default=default, metadata={"check": check, "help": help} | more)


def _choice(*choices: Any, help: str) -> Any:
    """Declare a setting that takes one of these choices, of which the first is the default."""

    def check(name: str, value: object) -> None:
        require_choice(name, value, *choices)

    return _setting(choices[0], check, help, choices=choices)


@dataclass(frozen=True)
class Settings:
    """The checked tuning of the estimator. `estimate` documents each field."""

    lags: Sequence[int] | int = _setting(
        1,
        _check_lags,
        help="match on the mean of this many outcomes before adoption, on none with 0, or on each "
        "lag of a list such as 1,2",
        listed=int,
    )
    splits: int = _setting(20, _from_one, help="sample splits to average")
    seed: int = _setting(0, _from_zero, help="the seed of the splits")
    kappa: float = _setting(
        0.2, require_positive, help="h_m gives more than (kappa ln n)^2 effective matches"
    )
    q: float = _setting(0.8, _up_to_one, help="... to this share of the units")
    clip: float = _setting(0.95, _up_to_one, help="the cap on propensities; 1 lifts it")
    h_m: Bandwidth = _setting(
        None,
        _check_bandwidth,
        help="a fixed bandwidth for the outcome regression, or a list to choose from: 0.5,1,2",
        listed=float,
    )
    h_pi: Bandwidth = _setting(
        None, _check_bandwidth, help="the same for the propensity", listed=float
    )
    cross_fitting: str = _choice(*get_args(CrossFitting), help="three folds or two")
    weighting: str = _choice(*get_args(Weighting), help="what the weights enter")
    adjust: bool = _choice(False, True, help="use our adjusted estimator, not the paper's")
    small_sample: bool | None = _choice(
        None, False, True, help="allow for few effective units or clusters (default: for ours)"
    )
    unmatched: str = _choice(
        *get_args(Unmatched), help="what becomes of a unit with nobody in reach of its kernel"
    )
    block_size: int | None = _setting(
        None,
        _check_block_size,
        help="estimate within random blocks of at most this many units",
        type=int,
    )
    kernel: str = _choice(*get_args(KernelName), help="the kernel's shape")
    rescale: bool = _choice(
        True, False, help="divide each of the kernel's arguments by its mean (default: do so)"
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            setting.metadata["check"](setting.name, value)
            if is_list(value):  # as a tuple, so that settings can be compared and looked up
                items = tuple(sorted(set(map(setting.metadata["listed"], value))))
                object.__setattr__(self, setting.name, items or 0)  # an empty list means no lags
        valid = self.rescale or (self.h_m is not None and self.h_pi is not None)
        wanted = "left on unless `h_m` and `h_pi` are both given, in the arguments' own units"
        require("rescale", self.rescale, valid, wanted)

    @property
    def outcome_lags(self) -> OutcomeLags:
        """Give `lags` as a number or a tuple."""
        return tuple(self.lags) if isinstance(self.lags, Sequence) else self.lags

    @property
    def cap(self) -> float:
        """Give the cap on propensities. With `adjust` it cannot be lifted, as the odds need one."""
        return Settings.clip if self.adjust and self.clip == 1 else self.clip

    @property
    def fold_count(self) -> int:
        return FOLD_COUNTS[self.cross_fitting]

    @property
    def drops_unmatched(self) -> bool:
        """Tell whether undefined scores are left out. The adjusted estimator has none."""
        return self.unmatched == "drop" and not self.adjust

    @property
    def corrects_intervals(self) -> bool:
        """Tell whether the small-sample correction applies."""
        return bool(self.adjust if self.small_sample is None else self.small_sample)


TUNING = tuple(setting.name for setting in fields(Settings))
