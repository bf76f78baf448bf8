"""Our support check: how far the estimate moves without the adopters that are beyond every donor.

For those the regression extrapolates, which is where most of its intervals miss. `trim` leaves them
out, and so estimates the effect on the others.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dynsel.errors import listing
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.periods import Calendar
from dynsel.results.inference.effects import Effects

_ESTIMATES_ERRORS = 0.5  # the overall effect has moved if the change is beyond so many


class Support(NamedTuple):
    """The support check's findings.

    In both tables, `att` is the effect on all adopters, and `trimmed` that on the supported ones.
    """

    unsupported: np.ndarray  # a mask of the units
    is_trimmed: bool  # whether the result's own effects leave those out
    overall: dict[str, Any]  # att, se, trimmed, unsupported, weight_left_out
    by_cohort: dict[str, list[Any]]  # cohort, and the same but for se

    @property
    def kept(self) -> np.ndarray:
        """A mask of the units that count in the result's effects."""
        return ~(self.unsupported & self.is_trimmed)

    @property
    def has_moved(self) -> bool:
        """Whether trimming moves the overall effect by much, or leaves no adopter."""
        att = self.overall["att"]
        trimmed = self.overall["trimmed"]
        rounding = 1e-9 * abs(att) + np.finfo(float).eps
        limit = max(_ESTIMATES_ERRORS * self.overall["se"], rounding)
        return bool(np.isnan(trimmed) or abs(trimmed - att) > limit)

    def share(self) -> str:
        """Describe the unsupported, as in "12 adopters (3.1% of the adopters' weight)"."""
        count = self.overall["unsupported"]
        return f"{count:,} adopter{'s' * (count != 1)} ({self.weight_share()})"

    def weight_share(self) -> str:
        """Describe their weight alone, as in "3.1% of the adopters' weight"."""
        return f"{100 * self.overall['weight_left_out']:.3g}% of the adopters' weight"

    def note(self) -> str:
        """Say whom `trim` left out, as every trimmed number must. Without `trim`, say nothing."""
        if not self.is_trimmed:
            return ""
        if not self.unsupported.any():
            return "Trimming left out no adopter, since none is beyond every donor."
        return (
            f"Trimming left out {self.share()}, for being beyond every donor. The effects are "
            "those on the other adopters."
        )

    def warnings(self, calendar: Calendar) -> list[str]:
        """Warn if trimming would move the effect by much or, with `trim`, if it cost a cohort."""
        if self.is_trimmed:
            return self._omitted_cohorts(calendar)
        if not self.has_moved:
            return []
        att = self.overall["att"]
        trimmed = self.overall["trimmed"]
        opening = f"The estimate extrapolates for {self.share()} beyond every donor."
        if np.isnan(trimmed):
            return [f"{opening} That leaves nothing for `trim`, and the interval may well miss."]
        return [
            f"{opening} The overall effect is {att:.3g} with them and {trimmed:.3g} without, so "
            "either its interval is unreliable or their effects differ. Set `trim` to estimate "
            "the effect on the other adopters."
        ]

    def _omitted_cohorts(self, calendar: Calendar) -> list[str]:
        """Name the cohorts of which `trim` left no adopter."""
        shares = zip(self.by_cohort["cohort"], self.by_cohort["weight_left_out"], strict=True)
        if not (omitted := [cohort for cohort, share in shares if share == 1]):
            return []
        return [
            f"`trim` omits cohort {listing(omitted, limit=20, show=calendar.name)}, in which every "
            "adopter is beyond all of the donors."
        ]


@dataclass(frozen=True)
class CheckedEffects(Effects):
    """The cells' effects with their support check, for a placebo, which makes no result."""

    support: Support = field(kw_only=True)


def checked_support(
    panel: Panel,
    stages: Stages,
    plain: Effects,
    trimmed: np.ndarray,
    unsupported: np.ndarray,
    trim: bool,
) -> Support:
    """Compare the cells' `plain` effects with their `trimmed` estimates, overall and by cohort.

    `unsupported` is a mask of the units, and `trim` says whether the result leaves those out.
    """
    stage, _ = stages.cell_positions()
    counted = plain.estimable() & (stages.event_times() >= 0)
    shown = np.unique(stage[counted])

    def by_stage(values: np.ndarray) -> np.ndarray:
        return np.bincount(stages.of_unit, values, minlength=len(stages.starts))

    whole = by_stage(panel.weights)
    lost = by_stage(panel.weights * unsupported)
    by_cohort = {
        "cohort": [stages.label(each) for each in shown],
        "att": [_mean(plain.att, counted & (stage == each)) for each in shown],
        "trimmed": [_mean(trimmed, counted & (stage == each)) for each in shown],
        "unsupported": by_stage(unsupported)[shown].astype(int).tolist(),
        "weight_left_out": (lost[shown] / whole[shown]).tolist(),
    }
    overall = {
        "att": _mean(plain.att, counted * whole[stage]),
        "se": _overall_se(panel, stages, plain, counted),
        "trimmed": _mean(trimmed, counted * (whole - lost)[stage]),
        "unsupported": sum(by_cohort["unsupported"]),
        "weight_left_out": _mean(by_cohort["weight_left_out"], whole[shown]),
    }
    return Support(unsupported & np.isin(stages.of_unit, shown), trim, overall, by_cohort)


def _mean(values: Any, weights: np.ndarray) -> float:
    """Take the weighted mean of the values that are known, or NaN if none of those has weight."""
    used = ~np.isnan(values) & (weights > 0)
    if not used.any():
        return np.nan
    return float(np.average(np.asarray(values)[used], weights=weights[used]))


def _overall_se(panel: Panel, stages: Stages, cells: Effects, counted: np.ndarray) -> float:
    """Return the standard error of the overall effect, from the cells of the mask `counted`."""
    if not counted.any():
        return np.nan
    weight = stages.treated_weight(panel.weights)
    if not counted.all():
        cells = cells.take(counted)
        weight = weight[:, counted]
    return float(cells.pool(weight).standard_errors(panel.clusters)[0])
