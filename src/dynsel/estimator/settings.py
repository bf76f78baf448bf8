"""The estimator's settings. The command's flags and the workflow's parameters follow from these."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from math import inf
from typing import Any

from dynsel.runtime.validation import (
    require_choice,
    require_count,
    require_number,
    require_positive,
    require_share,
)

FOLD_COUNTS = {"double": 3, "single": 2}
SMALLEST_BLOCK = 20

Check = Callable[[str, object], None]

_from_zero, _from_one = partial(require_count, least=0), partial(require_count, least=1)
_up_to_one = partial(require_number, within=lambda x: 0 < x <= 1, wanted="above 0 and at most 1")


def _bandwidth(name: str, value: object) -> None:
    if value is not None:
        require_number(name, value, lambda x: 0 < x < inf, "above 0, or None")


def _block_size(name: str, value: object) -> None:
    if value is not None:
        require_count(name, value, least=SMALLEST_BLOCK)


def _setting(default: Any, check: Check, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"check": check, "help": help} | more)


def _choice(*choices: Any, help: str) -> Any:
    """A setting that takes one of these choices, of which the first is the default."""
    return _setting(choices[0], lambda n, v: require_choice(n, v, *choices), help, choices=choices)


@dataclass(frozen=True)
class Settings:
    lags: int = _setting(1, _from_one, "match on the mean of this many outcomes before adoption")
    splits: int = _setting(20, _from_one, "sample splits to average")
    seed: int = _setting(0, _from_zero, "the seed of the splits")
    kappa: float = _setting(
        0.2, require_positive, "h_m gives more than (kappa ln n)^2 effective matches"
    )
    q: float = _setting(0.8, _up_to_one, "... to this share of the units")
    clip: float = _setting(0.95, require_share, "the cap on propensities")
    h_m: float | None = _setting(None, _bandwidth, "a fixed bandwidth for the outcome regression")
    h_pi: float | None = _setting(None, _bandwidth, "a fixed bandwidth for the propensity")
    cross_fitting: str = _choice(*FOLD_COUNTS, help="three folds or two")
    weighting: str = _choice("score", "tilted", help="what the weights enter")
    adjust: bool = _choice(False, True, help="use our adjusted estimator, not the paper's")
    small_sample: bool | None = _choice(
        None, False, True, help="allow for few effective units or clusters (default: for ours)"
    )
    unmatched: str = _choice(
        "nearest", "drop", help="what becomes of a unit with nobody in reach of its kernel"
    )
    block_size: int | None = _setting(
        None, _block_size, "estimate within random blocks of at most this many units", type=int
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            setting.metadata["check"](setting.name, getattr(self, setting.name))

    @property
    def fold_count(self) -> int:
        return FOLD_COUNTS[self.cross_fitting]

    @property
    def drops_unmatched(self) -> bool:
        """Whether units with undefined scores are left out. The adjusted estimator has none."""
        return self.unmatched == "drop" and not self.adjust

    @property
    def corrects_intervals(self) -> bool:
        return bool(self.adjust if self.small_sample is None else self.small_sample)


TUNING = tuple(setting.name for setting in fields(Settings))
