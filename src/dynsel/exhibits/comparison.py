"""The results that a study's exhibits set side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from dynsel.results.result import Result
from dynsel.results.storage import load


@dataclass(frozen=True)
class Comparison:
    proposed: Result
    benchmarks: Sequence[Result]
    planted: Result | None  # the truth, which only the stand-in has
    outcome_label: str
    weights: str | None

    @classmethod
    def from_files(
        cls,
        proposed: str,
        benchmarks: Sequence[str],
        planted: Sequence[str],
        outcome_label: str,
        weights: str | None,
    ) -> Self:
        truth = load(planted[0]) if planted else None
        return cls(load(proposed), [load(p) for p in benchmarks], truth, outcome_label, weights)

    def describe(self) -> str:
        """The sentences that every exhibit's note needs."""
        weighted = f"weighted by {self.weights}" if self.weights else "unweighted"
        splits = len(self.proposed.effects.by_split)
        return (
            f"Effects on {self.outcome_label}, in {len(self.proposed.sample):,} units, {weighted}. "
            "Horizons count periods from a cohort's last adoption period. "
            + (f"The proposed estimator averages {splits} sample splits. " if splits > 1 else "")
            + "DiD is that of Callaway and Sant'Anna (2021)."
        )
