"""History balance: the gaps between adopters and their matches, before the lag window."""

import numpy as np
import pandas as pd

from dynsel.inference.effects import Effects
from dynsel.inference.simultaneous import largest_t_draws, p_value, with_bands

_GAP_COLUMNS = ["gap", "se", "ci_low", "ci_high", "split_sd", "band_low", "band_high"]


def gap_table(
    keys: pd.DataFrame, gaps: Effects, clusters: np.ndarray, level: float
) -> pd.DataFrame:
    """A row per cohort and earlier period. The band is simultaneous over all of them."""
    if keys.empty:
        return keys.assign(**dict.fromkeys(_GAP_COLUMNS, np.nan))
    table = with_bands(gaps.table(clusters, level), gaps.deviations(clusters), level)
    return pd.concat([keys, table.rename(columns={"att": "gap"})], axis=1)


def test_table(
    keys: pd.DataFrame, gaps: Effects, clusters: np.ndarray, by_cohort: bool
) -> pd.DataFrame:
    if not by_cohort:
        return pd.DataFrame([_joint_test(gaps, clusters)])
    cohort = keys["cohort"].to_numpy()
    rows = [
        {"cohort": c} | _joint_test(gaps.take(cohort == c), clusters) for c in np.unique(cohort)
    ]
    return pd.DataFrame(rows, columns=["cohort", "gaps", "largest_t", "p_value"])


def _joint_test(gaps: Effects, clusters: np.ndarray) -> dict[str, float]:
    """Is the largest |t| larger than chance allows? With no gaps to test, nothing is rejected."""
    if not gaps.att.size:
        return {"gaps": 0, "largest_t": 0.0, "p_value": 1.0}
    se = gaps.standard_errors(clusters)
    largest = float(np.divide(np.abs(gaps.att), se, out=np.zeros(len(se)), where=se > 0).max())
    draws = largest_t_draws(gaps.deviations(clusters))
    return {"gaps": len(se), "largest_t": largest, "p_value": p_value(draws, largest)}
