"""Keep what the diagnostics need from each split: its matches, bandwidths and history balance."""

from dataclasses import dataclass

import numpy as np

from dynsel.estimators.paper.algorithm import SplitFit
from dynsel.estimators.paper.bandwidths import candidates
from dynsel.estimators.paper.compiled.kernel import effective
from dynsel.estimators.paper.nuisances import StageFit
from dynsel.estimators.paper.scores import infinite_odds
from dynsel.estimators.paper.settings import Bandwidth, Settings, longest_lag
from dynsel.estimators.paper.similarity import Similarity, Split
from dynsel.panel.cohorts import Stages
from dynsel.results.diagnostics.records import Matches
from dynsel.results.inference.score_sums import Columns, ScoreSums


@dataclass
class Record:
    """The diagnostics of one split, or their sum over several."""

    balance: ScoreSums  # the scores of the gaps between adopters and their matches
    matches: np.ndarray  # (units, stages, the fields of Matches)
    rows: list[dict[str, float]]  # one per split and stage

    def add(self, other: "Record") -> "Record":
        self.balance.add(other.balance)
        self.matches += other.matches
        self.rows += other.rows
        return self


def gap_columns(stages: Stages, settings: Settings) -> Columns:
    """The stage and period of each gap in the balance test: all before a stage's lag window."""
    earlier = stages.starts[stages.with_donors()] - longest_lag(settings.outcome_lags)
    stage, time = np.nonzero(np.arange(earlier.max()) < earlier[:, None])
    return Columns(stage, time)


class Recorder:
    """Makes a `Record` of each split of one estimate."""

    def __init__(self, similarity: Similarity, settings: Settings) -> None:
        self._panel, self._stages = similarity.panel, similarity.stages
        self._pasts, self._settings = similarity.pasts, settings
        self._columns = gap_columns(self._stages, settings)
        self._seen = ~np.isnan(self._panel.outcomes)
        self._has_gaps = not self._seen.all()

    def record(self, fitted: SplitFit, number: int) -> Record:
        split, fits, capped = fitted.split, fitted.stages, fitted.scores.capped
        panel, clip = self._panel, self._settings.cap
        scores = np.zeros((len(panel.units), len(self._columns.stage)))
        donors = np.zeros(scores.shape) if self._settings.corrects_intervals else None
        found = np.empty((len(panel.units), len(fits), len(Matches._fields)))
        for stage, fit in enumerate(fits):
            matches = self._add_balance(split, stage, fit, scores, donors)
            fields = Matches(fit.propensity, matches, fit.unmatched, fit.propensity >= clip)
            found[split.order, stage] = np.column_stack(fields)
        of_unit = self._stages.of_unit
        balance = ScoreSums.of_split(
            scores, self._seen, panel.weights, of_unit, self._columns, donors
        )
        rows = [
            {"split": number + 1} | self._row(split, stage, fit, capped[stage])
            for stage, fit in enumerate(fits)
        ]
        return Record(balance, found, rows)

    def _add_balance(
        self, split: Split, stage: int, fit: StageFit, scores: np.ndarray, donors: np.ndarray | None
    ) -> np.ndarray:
        """Fill in the stage's one-step scores for the outcomes from before its lag window.

        `donors` gets each donor's weight in those, for the small-sample correction.
        The same pass gives the adopters' effective matches, which are returned.
        """
        plain = split.smoothers[stage]  # a regression on the history would balance it by design
        matching = plain.matching
        first, stop = np.searchsorted(self._columns.stage, [stage, stage + 1])
        outcomes, at_risk = self._pasts[stage][split.order, : stop - first], matching.at_risk
        outcomes -= outcomes[at_risk[0]].copy()  # so that a constant scores exactly 0
        pairs, h_m = matching.pairs("outcome", "donors"), fit.bandwidths.h_m
        fitted, weight, square = matching.kernel.means(matching.space, pairs, h_m, outcomes)
        propensity = plain.propensity(fit.bandwidths.h_pi, self._settings.cap)[at_risk]
        propensity[infinite_odds(propensity)] = 0  # which leaves such a donor out
        adopted, units = matching.adopted[at_risk], split.order[at_risk]
        factors = (adopted - (1 - adopted) * propensity / (1 - propensity))[:, None]
        if self._has_gaps:
            factors = factors * _stands_for(
                self._seen[units, : stop - first], adopted, self._panel.weights[units]
            )
        scores[units, first:stop] = factors * (outcomes - fitted)[at_risk]
        if donors is not None:
            donors[units, first:stop] = np.maximum(-factors, 0)
        return effective(weight, square) * matching.adopted

    def _row(self, split: Split, stage: int, fit: StageFit, capped: np.ndarray) -> dict[str, float]:
        settings, matching = self._settings, split.smoothers[stage].matching
        row = {
            "cohort": split.stages.label(stage),
            "adopters": int(matching.adopted.sum()),
            "donors": int(matching.is_donor.sum()),
            "h_m": fit.bandwidths.h_m,
            "h_pi": fit.bandwidths.h_pi,
            "enough_matches": fit.bandwidths.enough_matches,
            "share_unmatched": fit.unmatched[matching.at_risk].mean(),
            "share_capped": (capped | (fit.propensity >= settings.cap))[matching.at_risk].mean(),
            "h_m_at_edge": _is_at_edge(fit.bandwidths.h_m, settings.h_m),
            "h_pi_at_edge": _is_at_edge(fit.bandwidths.h_pi, settings.h_pi),
        }
        if settings.cap == 1:
            row["donors_left_out"] = int(infinite_odds(fit.propensity)[matching.is_donor].sum())
        if not settings.drops_unmatched:
            return row
        weights = split.weights * matching.adopted
        left_out = weights[fit.undefined].sum() / (weights.sum() or 1.0)
        return row | {"adopters_weight": weights.sum(), "weight_left_out": left_out}


def _is_at_edge(chosen: float, given: Bandwidth) -> bool:
    among = candidates(given)
    return len(among) > 1 and chosen in (among[0], among[-1])


def _stands_for(seen: np.ndarray, adopted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Factors (units, periods) for the balance scores, which only observed outcomes enter.

    They weight the donors that are seen so as to stand for the adopters that are seen.
    """
    adopters, donors = (
        w @ seen / (w.sum() or 1.0) for w in (weights * adopted, weights * (1 - adopted))
    )
    return seen * np.where(adopted[:, None] > 0, 1, adopters / np.where(donors > 0, donors, 1))
