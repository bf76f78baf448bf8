"""What the diagnostics need of each split."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dynsel.diagnostics.records import Matches
from dynsel.estimator.compiled.grid import GRID
from dynsel.estimator.compiled.kernel import effective, kernel_means
from dynsel.estimator.nuisances import StageFit
from dynsel.estimator.settings import Settings
from dynsel.inference.score_sums import Columns, ScoreSums
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages

if TYPE_CHECKING:
    from dynsel.estimator.splits import Split


@dataclass
class Record:
    """Of one split, or the sum of several."""

    balance: ScoreSums
    matches: np.ndarray  # (units, stages, the fields of Matches)
    rows: list[dict[str, float]]  # one per split and stage

    def add(self, other: "Record") -> "Record":
        self.balance.add(other.balance)
        self.matches += other.matches
        self.rows += other.rows
        return self


def gap_columns(stages: Stages, lags: int) -> Columns:
    """Each stage's periods before its lag window."""
    earlier = stages.starts[stages.with_donors()] - lags
    return Columns(*np.nonzero(np.arange(earlier.max()) < earlier[:, None]))


class Recorder:
    """`pasts` are each stage's earlier outcomes, with their gaps filled."""

    def __init__(
        self, panel: Panel, stages: Stages, pasts: list[np.ndarray], settings: Settings
    ) -> None:
        self._panel, self._stages, self._pasts, self._settings = panel, stages, pasts, settings
        self._columns = gap_columns(stages, settings.lags)
        self._seen = ~np.isnan(panel.outcomes)
        self._has_gaps = not self._seen.all()

    def record(self, split: "Split", fits: list[StageFit], capped: np.ndarray) -> Record:
        """`capped` is that of the split's scores."""
        panel, clip = self._panel, self._settings.clip
        scores = np.zeros((len(panel.units), len(self._columns.stage)))
        found = np.empty((len(panel.units), len(fits), len(Matches._fields)))
        for stage, fit in enumerate(fits):
            matches = self._add_balance(split, stage, fit, scores)
            fields = Matches(fit.propensity, matches, fit.unmatched, fit.propensity >= clip)
            found[split.order, stage] = np.column_stack(fields)
        of_unit = self._stages.of_unit
        balance = ScoreSums.of_split(scores, self._seen, panel.weights, of_unit, self._columns)
        rows = [self._row(split, stage, fit, capped[stage]) for stage, fit in enumerate(fits)]
        return Record(balance, found, rows)

    def _add_balance(
        self, split: "Split", stage: int, fit: StageFit, scores: np.ndarray
    ) -> np.ndarray:
        """Fill in the stage's one-step scores for the outcomes from before its lag window.

        The same pass gives the adopters' effective matches, which are returned.
        """
        plain = split.smoothers[stage]  # a regression on the history would balance it by design
        matching = plain.matching
        first, stop = np.searchsorted(self._columns.stage, [stage, stage + 1])
        outcomes, at_risk = self._pasts[stage][split.order, : stop - first], matching.at_risk
        outcomes -= outcomes[at_risk[0]].copy()  # so that a constant scores exactly 0
        pairs = matching.pairs("outcome", "donors")
        fitted, weight, square = kernel_means(matching.space, pairs, fit.bandwidths.h_m, outcomes)
        propensity = plain.propensity(fit.bandwidths.h_pi, self._settings.clip)[at_risk]
        adopted, units = matching.adopted[at_risk], split.order[at_risk]
        factors = (adopted - (1 - adopted) * propensity / (1 - propensity))[:, None]
        if self._has_gaps:
            factors = factors * _stands_for(
                self._seen[units, : stop - first], adopted, self._panel.weights[units]
            )
        scores[units, first:stop] = factors * (outcomes - fitted)[at_risk]
        return effective(weight, square) * matching.adopted

    def _row(
        self, split: "Split", stage: int, fit: StageFit, capped: np.ndarray
    ) -> dict[str, float]:
        settings, edges = self._settings, (GRID[0], GRID[-1])
        matching = split.smoothers[stage].matching
        row = {
            "split": split.number + 1,
            "cohort": split.stages.label(stage),
            "adopters": int(matching.adopted.sum()),
            "donors": int(matching.is_donor.sum()),
            "h_m": fit.bandwidths.h_m,
            "h_pi": fit.bandwidths.h_pi,
            "enough_matches": fit.bandwidths.enough_matches,
            "share_unmatched": fit.unmatched[matching.at_risk].mean(),
            "share_capped": (capped | (fit.propensity >= settings.clip))[matching.at_risk].mean(),
            "h_m_at_edge": settings.h_m is None and fit.bandwidths.h_m in edges,
            "h_pi_at_edge": settings.h_pi is None and fit.bandwidths.h_pi in edges,
        }
        if not settings.drops_unmatched:
            return row
        weights = split.weights * matching.adopted
        left_out = weights[fit.undefined].sum() / (weights.sum() or 1.0)
        return row | {"adopters_weight": weights.sum(), "weight_left_out": left_out}


def _stands_for(seen: np.ndarray, adopted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Only observed outcomes enter a gap. The donors seen then stand for the adopters seen."""
    adopters, donors = (
        w @ seen / (w.sum() or 1.0) for w in (weights * adopted, weights * (1 - adopted))
    )
    return seen * np.where(adopted[:, None] > 0, 1, adopters / np.where(donors > 0, donors, 1))
