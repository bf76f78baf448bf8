"""Keep what a user needs to judge the matching: bandwidths, matches, and the history's balance.

Nothing here changes an estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dynsel.estimators.paper.compiled.kernel import effective
from dynsel.estimators.paper.settings import Bandwidth, Settings
from dynsel.estimators.paper.smoothing import Nuisances, candidates, has_infinite_odds
from dynsel.estimators.paper.splitting import Similarity, Split, balance_columns, split_count
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.results.diagnostics.records import Matches, MatchingChecks
from dynsel.results.inference.score_sums import ScoreSums, interleaved, pooled


@dataclass
class SplitDiagnostics:
    """The diagnostics of one split, or their sum over several."""

    balance: ScoreSums  # the scores of the earlier outcomes, adopters against their matches
    matches: np.ndarray  # (units, stages, the fields of Matches)
    rows: list[dict[str, float]]  # one per split and stage

    def add(self, other: "SplitDiagnostics") -> None:
        """Add the diagnostics of further splits to these, in place."""
        self.balance.add(other.balance)
        self.matches += other.matches
        self.rows += other.rows


def diagnose_split(
    similarity: Similarity,
    split: Split,
    nuisances: list[Nuisances],
    capped: np.ndarray,
    settings: Settings,
    number: int,
) -> SplitDiagnostics:
    """Collect the diagnostics of the split of this number.

    `capped` is an array (cohorts, units) that says whose odds reached the cap in Step 4.
    """
    panel = similarity.panel
    columns = balance_columns(similarity.stages, settings)
    seen = ~np.isnan(panel.outcomes)
    has_gaps = not seen.all()
    scores = np.zeros((len(panel.units), len(columns.stage)))
    donor_weights = np.zeros(scores.shape) if settings.corrects_intervals else None
    matches = np.empty((len(panel.units), len(nuisances), len(Matches._fields)))
    rows = []
    for stage, fitted in enumerate(nuisances):
        first, stop = np.searchsorted(columns.stage, [stage, stage + 1])
        periods = stop - first
        matching = split.smoothers[stage].matching
        units = split.order[matching.at_risk]

        # The balance test scores the earlier outcomes as equation (3.3) scores the later ones.
        earlier = similarity.pasts[stage][split.order, :periods]
        residuals, match_counts = _matched_residuals(split, stage, fitted.h_m, earlier)
        factors = _score_factors(split, stage, fitted.h_pi, settings.cap)
        if has_gaps:
            adopted = matching.adopted[matching.at_risk]
            factors = factors * _gap_factors(seen[units, :periods], adopted, panel.weights[units])
        scores[units, first:stop] = factors * residuals
        if donor_weights is not None:
            donor_weights[units, first:stop] = np.maximum(-factors, 0)

        is_at_cap = fitted.propensity >= settings.cap
        fields = Matches(fitted.propensity, match_counts, fitted.unmatched, is_at_cap)
        matches[split.order, stage] = np.column_stack(fields)
        row = _stage_row(split, stage, fitted, capped[stage] | is_at_cap, settings)
        rows.append({"split": number + 1} | row)

    of_unit = similarity.stages.of_unit
    balance = ScoreSums.of_split(scores, seen, panel.weights, of_unit, columns, donor_weights)
    return SplitDiagnostics(balance, matches, rows)


def _matched_residuals(
    split: Split, stage: int, h_m: float, outcomes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Subtract their matches' mean from the outcomes of the units at risk.

    Also return each adopter's number of effective matches, which the same pass gives. This uses
    the paper's smoother even with `adjust`, whose regression balances the history by design.
    """
    matching = split.smoothers[stage].matching
    outcomes -= outcomes[matching.at_risk[0]].copy()  # so that a constant scores exactly 0
    pairs = matching.pairs("outcome", "donors")
    means, weight, square = matching.kernel.means(matching.space, pairs, h_m, outcomes)
    return (outcomes - means)[matching.at_risk], effective(weight, square) * matching.adopted


def _score_factors(split: Split, stage: int, h_pi: float, cap: float) -> np.ndarray:
    """Compute D - (1 - D) pi / (1 - pi) for the units at risk, as a column."""
    smoother = split.smoothers[stage]
    at_risk = smoother.matching.at_risk
    propensity = smoother.propensity(h_pi, cap)[at_risk]
    propensity[has_infinite_odds(propensity)] = 0  # which leaves such a donor out
    adopted = smoother.matching.adopted[at_risk]
    return (adopted - (1 - adopted) * propensity / (1 - propensity))[:, None]


def _gap_factors(seen: np.ndarray, adopted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weight the observed donors so that they stand for the observed adopters.

    `seen` and the result are arrays (units, periods). An unobserved outcome gets 0.
    """

    def share_seen(group_weights: np.ndarray) -> np.ndarray:
        return group_weights @ seen / (group_weights.sum() or 1.0)

    adopters = share_seen(weights * adopted)
    donors = share_seen(weights * (1 - adopted))
    return seen * np.where(adopted[:, None] > 0, 1, adopters / np.where(donors > 0, donors, 1))


def _stage_row(
    split: Split, stage: int, fitted: Nuisances, capped: np.ndarray, settings: Settings
) -> dict[str, float]:
    """Describe one stage of one split, as a row of `Result.diagnostics`."""
    matching = split.smoothers[stage].matching
    row = {
        "cohort": split.stages.label(stage),
        "adopters": int(matching.adopted.sum()),
        "donors": int(matching.is_donor.sum()),
        "h_m": fitted.h_m,
        "h_pi": fitted.h_pi,
        "enough_matches": fitted.enough_matches,
        "share_unmatched": fitted.unmatched[matching.at_risk].mean(),
        "share_capped": capped[matching.at_risk].mean(),
        "h_m_at_edge": _is_at_edge(fitted.h_m, settings.h_m),
        "h_pi_at_edge": _is_at_edge(fitted.h_pi, settings.h_pi),
    }
    if settings.cap == 1:
        row["donors_left_out"] = int(has_infinite_odds(fitted.propensity)[matching.is_donor].sum())
    if settings.drops_unmatched:
        weights = split.weights * matching.adopted
        row["adopters_weight"] = weights.sum()
        row["weight_left_out"] = weights[fitted.undefined].sum() / (weights.sum() or 1.0)
    return row


def _is_at_edge(chosen: float, given: Bandwidth) -> bool:
    """Tell whether a search chose its narrowest or its widest candidate."""
    bandwidths = candidates(given)
    return len(bandwidths) > 1 and chosen in (bandwidths[0], bandwidths[-1])


def diagnostics_table(by_block: Sequence[SplitDiagnostics]) -> pd.DataFrame:
    """Tabulate a row per split and stage, and per block if there are several."""
    if len(by_block) == 1:
        return pd.DataFrame(by_block[0].rows)
    numbered = enumerate(by_block, start=1)
    return pd.DataFrame({"block": number} | row for number, each in numbered for row in each.rows)


def pool_checks(
    by_block: Sequence[SplitDiagnostics],
    blocks: Sequence[np.ndarray],
    panel: Panel,
    stages: Stages,
    settings: Settings,
) -> MatchingChecks:
    """Pool the matches and the balance tests of the `blocks`, which list their units' positions."""
    totals = interleaved([each.matches for each in by_block], blocks)
    matches = Matches(*np.moveaxis(totals / split_count(panel, settings), 2, 0))

    columns = balance_columns(stages, settings)
    sums = pooled([each.balance for each in by_block], blocks)
    balance = sums.effects(panel.weights, stages.of_unit, columns)
    balance = replace(balance, members=stages.members(panel, columns.stage, columns.time))
    lags = stages.starts[columns.stage] + stages.lead - columns.time
    keys = stages.keys(columns.stage, columns.time)[["cohort", "time"]].assign(lag=lags)

    estimable = balance.estimable()
    if estimable.all():
        return MatchingChecks(matches, keys, balance)
    return MatchingChecks(matches, keys[estimable].reset_index(drop=True), balance.take(estimable))
