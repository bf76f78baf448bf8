"""The comparisons and the units that DiD's covariates cost, and the warnings that name them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from dynsel.errors import in_words, listing
from dynsel.panel.cohorts import Stages

Comparison = tuple[int, int]  # a stage, and the position of a period


class Omissions:
    """A record that grows as the comparisons are made."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self._no_overlap: dict[tuple[str, ...], set[Comparison]] = defaultdict(set)
        # These three are by the name of a covariate that is missing before treatment.
        self._units: dict[str, set[int]] = defaultdict(set)
        self._periods: dict[str, set[int]] = defaultdict(set)
        self._lost: dict[str, set[Comparison]] = defaultdict(set)

    def note_no_overlap(self, covariates: tuple[str, ...], stage: int, times: np.ndarray) -> None:
        self._no_overlap[covariates].update((stage, time) for time in times)

    def note_missing(self, covariate: str, units: np.ndarray, periods: np.ndarray) -> None:
        self._units[covariate].update(units.tolist())
        self._periods[covariate].update(periods.tolist())

    def note_lost(self, covariate: str, stage: int, times: np.ndarray) -> None:
        self._lost[covariate].update((stage, time) for time in times)

    def warnings(self) -> list[str]:
        return [*self._overlap_warnings(), *map(self._missing_warning, self._units)]

    def _overlap_warnings(self) -> Iterator[str]:
        for covariates, comparisons in self._no_overlap.items():
            yield (
                f"DiD cannot compare cohort {self._named(comparisons)}: some of its adopters are "
                f"unlike any control in {in_words(map(repr, covariates))}. As in R's `did`, those "
                "comparisons are left out. Use fewer or coarser covariates, or pool the cohorts."
            )

    def _missing_warning(self, covariate: str) -> str:
        periods = self._stages.periods[sorted(self._periods[covariate])]
        cost = "DiD's estimates before treatment leave out a unit wherever it is missing"
        if lost := self._lost[covariate]:
            cost += (
                f". That costs {len(lost):,} of them altogether (cohort {self._named(lost)}), and "
                "the test before treatment says nothing of those"
            )
        return (
            f"The covariate {covariate!r} is missing for {len(self._units[covariate]):,} of the "
            f"units in {listing(periods, show=self._stages.calendar.name)}. {cost}. Fill it in, "
            "or also test without it."
        )

    def _named(self, comparisons: Iterable[Comparison]) -> str:
        """List the comparisons, with those under treatment first."""
        stages = self._stages
        ordered = sorted(comparisons, key=lambda pair: (pair[1] < stages.starts[pair[0]], pair))
        name = stages.calendar.name
        return listing(f"{stages.name(s)} in {name(stages.periods[t])}" for s, t in ordered)
