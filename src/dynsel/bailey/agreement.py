"""How well the rate rebuilt from the natality file agrees with Bailey's, over 1959–88."""

import pandas as pd

from dynsel.bailey.natality import TOLERANCE, fertility_rates
from dynsel.bailey.recoding import recode
from dynsel.errors import warn
from dynsel.runtime.synthetic import is_synthetic, marked


def compare_sources(
    fertility: pd.DataFrame, natality: pd.DataFrame, female_population: str = "POPF"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A one-row summary, and the counties that disagree or cannot be compared."""
    natality, _ = recode(fertility, natality, female_population)
    rebuilt = fertility_rates(natality, female_population).rename("rebuilt")
    both = fertility[["fips", "year", "gfr"]].join(rebuilt, on=["fips", "year"]).dropna()
    both["gap"] = (both["rebuilt"] - both["gfr"]).abs()
    counties = _by_county(both).reindex(fertility["fips"].unique()).fillna({"years": 0})
    differing, compared = counties["relative_gap"] > TOLERANCE, counties["years"] > 0
    if differing.any():
        warn(
            f"In {differing.sum():,} counties the two sources' rates differ by more than "
            f"{TOLERANCE:.0%}. They are kept; checks/source_disagreements.csv lists them."
        )
    summary = {
        "county_years": len(both),
        "correlation": both["gfr"].corr(both["rebuilt"]),
        "mean_difference": (both["rebuilt"] - both["gfr"]).mean(),
        "median_absolute_gap": both["gap"].median(),
        "counties_compared": compared.sum(),
        "counties_differing": differing.sum(),
        "counties_not_compared": (~compared).sum(),
    }
    listed = counties[differing | ~compared].astype({"years": int}).reset_index()
    listed = listed.sort_values(["relative_gap", "fips"], ascending=[False, True])
    synthetic = is_synthetic(fertility, natality)
    return marked(pd.DataFrame([summary]), synthetic), marked(listed, synthetic)


def _by_county(both: pd.DataFrame) -> pd.DataFrame:
    counties = both.groupby("fips").agg(
        years=("gap", "size"),
        bailey_mean=("gfr", "mean"),
        rebuilt_mean=("rebuilt", "mean"),
        mean_absolute_gap=("gap", "mean"),
    )
    return counties.assign(relative_gap=counties["mean_absolute_gap"] / counties["bailey_mean"])
