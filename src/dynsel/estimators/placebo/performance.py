"""An estimator's errors over fake adoptions, each figure with its Monte Carlo standard error."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dynsel.results.inference.accuracy import bias, decimals_for, rmse
from dynsel.runtime.synthetic import is_synthetic, marked

TITLES = {"bias": "Bias", "rmse": "RMSE", "mean_se": "Mean SE", "coverage": "Coverage"}
SUPPORT_TITLES = {
    "warned": "Warned",
    "missed_unwarned": "Unwarned miss",
    "trimmed_share": "Trimmed",
}
SUPPORT_NOTES = {
    "warned": "'Warned' is how often the support check warned, and 'Unwarned miss' how often an "
    "interval missed without that.",
    "trimmed_share": "'Trimmed' is the mean share of the adopters' weight that was left out. The "
    "trimmed estimate is of the effect on the others, a change that no placebo can show.",
}
CAVEAT = (
    "The placebo tests only these rules of adoption, on untreated outcomes. It cannot prove the "
    "real estimate right."
)


def performance(draws: pd.DataFrame, keys: Sequence[str] = ("rule", "estimator")) -> pd.DataFrame:
    """Sum up the draws in a row per rule and estimator. The true effect is zero."""
    rows = [
        dict(zip(keys, values, strict=True)) | _statistics(group)
        for values, group in draws.groupby(list(keys), sort=False)
    ]
    return marked(pd.DataFrame(rows), is_synthetic(draws))


def _statistics(draws: pd.DataFrame) -> dict[str, float]:
    error = draws["att"]
    covered = (draws["ci_low"] <= 0) & (draws["ci_high"] >= 0)
    # Add a hit and a miss, or else coverage of 100% would have no Monte Carlo error.
    share = (covered.sum() + 1) / (len(draws) + 2)
    return {
        "replications": len(draws),
        **bias(error),
        **rmse(error),
        "mean_se": draws["se"].mean(),
        "mean_se_mcse": draws["se"].sem(),
        "coverage": covered.mean(),
        "coverage_mcse": np.sqrt(share * (1 - share) / len(draws)),
    } | _support(draws, covered)


def _support(draws: pd.DataFrame, covered: pd.Series) -> dict[str, float]:
    """Sum up what the sequential estimator's support check found, or what `trim` left out."""
    known = draws.dropna(axis="columns", how="all")
    if "warned" in known:
        missed = ~covered & (known["warned"] == 0)
        return {"warned": known["warned"].mean(), "missed_unwarned": missed.mean()}
    return {"trimmed_share": known["trimmed_share"].mean()} if "trimmed_share" in known else {}


def decimals(table: pd.DataFrame) -> int:
    """Count the decimals that show three digits of the smallest RMSE."""
    return decimals_for(table["rmse"], significant=3, least=0)


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Format each figure, with its Monte Carlo error in parentheses."""
    forms = dict.fromkeys(TITLES, f".{decimals(table)}f") | {"coverage": ".0%"}

    def column(name: str) -> list[str]:
        pairs = zip(table[name], table[f"{name}_mcse"], strict=True)
        return [f"{value:z{forms[name]}} ({error:{forms[name]}})" for value, error in pairs]

    shown = pd.DataFrame({title: column(name) for name, title in TITLES.items()}, table.index)
    return shown.join(support_text(table))


def support_text(table: pd.DataFrame) -> pd.DataFrame:
    """Format any columns on support. They are blank for the estimators that do not check it."""
    shares = table.filter(list(SUPPORT_TITLES)).rename(columns=SUPPORT_TITLES)
    return shares.map(lambda share: "" if np.isnan(share) else f"{share:.0%}")
