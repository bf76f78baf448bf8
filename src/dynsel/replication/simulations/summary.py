"""Bias, spread and coverage over replications, each with its Monte Carlo standard error.

As in the paper, effects are in units of 0.01 and coverage is in percent.
"""

from collections.abc import Iterable
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

from dynsel.errors import damaged_paper_values
from dynsel.replication.simulations.shards import CASE, DROP, METHOD, PAPER_TABLES
from dynsel.results.inference.accuracy import bias, rmse
from dynsel.runtime.table_files import read_parquet

_MARGIN = NormalDist().inv_cdf(0.975)
_NORMAL_IQR = 2 * NormalDist().inv_cdf(0.75)

KEYS = ["design", "units", "history", *METHOD]
COMPARED = ("bias", "sd", "coverage")


def read_shards(paths: Iterable[str | Path]) -> pd.DataFrame:
    """Read the shards' estimates into one table, in the order of the replications."""
    shards = pd.concat(map(read_parquet, paths))
    return shards.sort_values("replication", kind="stable", ignore_index=True)


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """Compute the statistics, with a row per case and method, in their order of appearance."""
    rows = [
        dict(zip(CASE + METHOD, keys, strict=True)) | _statistics(group)
        for keys, group in estimates.groupby(CASE + METHOD, sort=False, dropna=False)
    ]
    return pd.DataFrame(rows)


def summarise_both(estimates: pd.DataFrame) -> pd.DataFrame:
    """Compute each statistic twice: by default, and under `unmatched="drop"`.

    The second's column ends in DROP. For DiD, which has no such setting, the two are the same.
    """
    has_reading = _has_drop_reading(estimates)
    other = {
        name: estimates[name + DROP].where(has_reading, estimates[name]) for name in ("att", "se")
    }
    defined = estimates.assign(**other)[~undefined_by_dropping(estimates)]
    dropping = summarise(defined).drop(columns=["replications", "truth"])
    return summarise(estimates).merge(dropping, how="left", on=CASE + METHOD, suffixes=("", DROP))


def undefined_by_dropping(estimates: pd.DataFrame) -> pd.Series:
    """Mark the estimates in which `unmatched="drop"` leaves no adopter. Narrow bandwidths can."""
    return _has_drop_reading(estimates) & estimates[f"att{DROP}"].isna()


def _has_drop_reading(estimates: pd.DataFrame) -> pd.Series:
    return estimates["estimator"].str.startswith("DR") | estimates[f"att{DROP}"].notna()


def paired_change(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Measure how the bias changes from one method to another, on the panels that both saw."""
    pairs = after.merge(before, on=[*CASE, "replication"], validate="one_to_one")
    changes = pairs.assign(change=100 * (pairs["att_x"] - pairs["att_y"]))
    by_case = changes.groupby(CASE, sort=False)["change"]
    return by_case.agg(bias_change="mean", bias_change_mcse="sem").reset_index()


def _statistics(group: pd.DataFrame) -> dict[str, float]:
    if not np.isfinite(group[["att", "se"]]).all(axis=None):
        raise ArithmeticError(f"An estimate is not finite, in {group[CASE + METHOD].iloc[0]}.")
    error = 100 * (group["att"] - group["truth"])
    se = 100 * group["se"]
    covered = 100.0 * (error.abs() <= _MARGIN * se)
    sd = error.std()
    return {
        "replications": len(group),
        "truth": 100 * group["truth"].iloc[0],
        **bias(error),
        "sd": sd,
        "sd_mcse": ((error - error.mean()) ** 2).sem() / (2 * sd),  # by the delta method
        "robust_sd": (error.quantile(0.75) - error.quantile(0.25)) / _NORMAL_IQR,
        **rmse(error),
        "coverage": covered.mean(),
        "coverage_mcse": covered.sem(),
        "mean_se": se.mean(),
    }


def read_printed_tables(path: str | Path) -> pd.DataFrame:
    """Read the paper's Tables 1 to 3, as `KEYS`, paper_bias, paper_sd and paper_coverage."""
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(COMPARED, float))
        values = table.set_index(KEYS)[list(COMPARED)].add_prefix("paper_")
        if values.empty or not np.isfinite(values).all(axis=None):
            raise ValueError("a value is missing")
        if values.index.has_duplicates or not table["design"].isin(PAPER_TABLES).all():
            raise ValueError("a row is repeated, or has an unknown design")
    except (KeyError, ValueError) as error:
        raise damaged_paper_values(path, error) from error
    return values.reset_index()
