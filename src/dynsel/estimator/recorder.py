"""Watch the estimator's splits, and keep what the diagnostics need of them."""

import numpy as np
import pandas as pd

from dynsel.diagnostics.records import Checks, Matches
from dynsel.estimator.bandwidths import ratio
from dynsel.estimator.compiled.grid import GRID
from dynsel.estimator.compiled.kernel import kernel_sums
from dynsel.estimator.matching import Matching
from dynsel.estimator.nuisances import StageFit, smooth
from dynsel.estimator.scores import donor_odds
from dynsel.estimator.settings import Settings
from dynsel.estimator.splits import Split
from dynsel.inference.effects import ScoreAverage
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages


def earlier_periods(stages: Stages, lags: int) -> np.ndarray:
    """How many periods each stage has before its lag window."""
    return stages.starts[stages.with_donors()] - lags


class Recorder:
    def __init__(self, panel: Panel, stages: Stages, settings: Settings) -> None:
        self._panel, self._stages, self._settings = panel, stages, settings
        self._earlier = earlier_periods(stages, settings.lags)
        self._stage_of_gap = np.repeat(stages.with_donors(), self._earlier)
        self._balance = ScoreAverage(panel.weights, stages.of_unit[:, None] == self._stage_of_gap)
        self._totals = np.zeros((len(panel.units), len(self._earlier), len(Matches._fields)))
        self._rows: list[dict[str, float]] = []
        self._splits = 0

    def __call__(self, split: Split, fits: list[StageFit]) -> None:
        self._splits += 1
        clip, scores, matches = self._settings.clip, [], []
        for stage, fit in enumerate(fits):
            matching = split.smoothers[stage].matching
            scores.append(self._balance_scores(split, stage, fit))
            found = Matches(
                propensity=fit.propensity,
                matches=_effective_matches(matching, fit.bandwidths.h_m),
                unmatched=fit.unmatched,
                capped=fit.propensity >= clip,
            )
            matches.append(np.column_stack(found))
            self._rows.append(self._row(split.stages, stage, fits))
        self._balance.add(split.in_panel_order(np.hstack(scores)))
        self._totals += split.in_panel_order(np.stack(matches, axis=1))

    def diagnostics(self) -> pd.DataFrame:
        """A row per split and stage."""
        return pd.DataFrame(self._rows)

    def checks(self) -> Checks:
        periods, stages = self._stages.periods, self._stages
        starts = stages.starts[self._stage_of_gap]
        times = np.concatenate([np.arange(count) for count in self._earlier])
        keys = {"cohort": periods[starts], "time": periods[times], "lag": starts - times}
        matches = Matches(*np.moveaxis(self._totals / self._splits, 2, 0))
        return Checks(matches, pd.DataFrame(keys), self._balance.effects())

    def _balance_scores(self, split: Split, stage: int, fit: StageFit) -> np.ndarray:
        """The stage's one-step score, for the outcomes from before its lag window."""
        adopters, donors = split.stages.adopters(stage), split.stages.donors(stage)
        outcomes = self._panel.outcomes[split.order, : self._earlier[stage]]
        if not outcomes.size:
            return outcomes
        outcomes -= outcomes[adopters.argmax()].copy()  # so that a constant scores exactly 0
        plain = split.smoothers[
            stage
        ]  # a regression on the history would balance it by construction
        fitted, _ = smooth(plain.matching, "outcome", fit.bandwidths.h_m, outcomes)
        propensity = plain.propensity(fit.bandwidths.h_pi, self._settings.clip)
        odds = propensity / (1 - propensity)
        return (adopters - donors * odds)[:, None] * (outcomes - fitted)

    def _row(self, stages: Stages, stage: int, fits: list[StageFit]) -> dict[str, float]:
        fit, settings, edges = fits[stage], self._settings, (GRID[0], GRID[-1])
        at_risk, capped = stages.at_risk(stage), fit.propensity >= settings.clip
        for later, odds in enumerate(donor_odds(fits[stage:], settings.clip), stage):
            capped |= stages.donors(later) & (odds >= settings.clip / (1 - settings.clip))
        return {
            "split": self._splits,
            "cohort": stages.label(stage),
            "adopters": int(stages.adopters(stage).sum()),
            "donors": int(stages.donors(stage).sum()),
            "h_m": fit.bandwidths.h_m,
            "h_pi": fit.bandwidths.h_pi,
            "enough_matches": fit.bandwidths.enough_matches,
            "share_unmatched": fit.unmatched[at_risk].mean(),
            "share_capped": capped[at_risk].mean(),
            "h_m_at_edge": settings.h_m is None and fit.bandwidths.h_m in edges,
            "h_pi_at_edge": settings.h_pi is None and fit.bandwidths.h_pi in edges,
        }


def _effective_matches(matching: Matching, bandwidth: float) -> np.ndarray:
    """(sum K)^2 / sum K^2 over the donors in each adopter's outcome regression; 0 for others."""
    adopted, matches = matching.adopted, np.zeros(len(matching.adopted))
    for at_risk, fold in matching.sources("outcome"):
        rows = at_risk[adopted[at_risk] > 0]
        sums = kernel_sums(matching.space, rows, fold.donors, np.array([bandwidth]), adopted)
        matches[rows] = ratio(sums.weight**2, sums.square, np.zeros(1))[:, 0]
    return matches
