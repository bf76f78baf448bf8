"""The results that a study's exhibits set side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from dynsel.results.result import Result
from dynsel.results.storage import load

_OURS = " The proposed estimator is the paper's. The adjusted one is ours, with the same splits."


@dataclass(frozen=True)
class Comparison:
    proposed: Result
    benchmarks: Sequence[Result]
    planted: Result | None  # the truth, which only the stand-in has
    outcome_label: str
    weights: str | None
    adjusted: Result | None = None  # ours, if the study asks for it

    @classmethod
    def from_files(
        cls,
        proposed: str,
        benchmarks: Sequence[str],
        planted: Sequence[str],
        outcome_label: str,
        weights: str | None,
        adjusted: Sequence[str] = (),
    ) -> Self:
        truth, ours = (load(files[0]) if files else None for files in (planted, adjusted))
        others = [load(file) for file in benchmarks]
        return cls(load(proposed), others, truth, outcome_label, weights, ours)

    def describe(self) -> str:
        """The sentences that every exhibit's note needs."""
        weighted = f"weighted by {self.weights}" if self.weights else "unweighted"
        units, clusters = len(self.proposed.sample), self.proposed.sample["cluster"].nunique()
        splits = len(self.proposed.effects.by_split)
        return (
            f"Effects on {self.outcome_label}, in {units:,} units, {weighted}. "
            "Horizons count periods from a cohort's last adoption period. "
            + (f"The proposed estimator averages {splits} sample splits. " if splits > 1 else "")
            + "DiD is that of Callaway and Sant'Anna (2021)."
            + self._anticipation()
            + (_OURS if self.adjusted else "")
            + self._correction()
            + (f" Errors allow for {clusters:,} clusters." if clusters < units else "")
        )

    def _anticipation(self) -> str:
        lead = -self.proposed.keys["event_time"].min()
        return f" Treatment is taken to be anticipated from horizon −{lead}." if lead > 0 else ""

    def _correction(self) -> str:
        if self.proposed.effects.shares is not None:
            return " Inference has our correction for few effective units."
        if self.adjusted and self.adjusted.effects.shares is not None:
            return " It alone has our correction for few effective units."
        return ""
