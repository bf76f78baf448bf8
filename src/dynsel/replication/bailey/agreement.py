"""How well the two sources fit: whether their rates agree, and what is lost in joining them."""

from collections.abc import Sequence

import pandas as pd

from dynsel.errors import listing, warn
from dynsel.panel.periods import span_label
from dynsel.replication.bailey.county_codes import place_of, state_name
from dynsel.replication.bailey.natality import TOLERANCE, fertility_rates
from dynsel.replication.bailey.recoding import recode
from dynsel.runtime.synthetic import is_synthetic, marked

NEVER = "never treated"
NAMED = 5  # of the largest counties lost


def compare_sources(
    fertility: pd.DataFrame, natality: pd.DataFrame, female_population: str = "POPF"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a one-row summary, and the counties that disagree or cannot be compared."""
    natality, _ = recode(fertility, natality, female_population)
    rebuilt = fertility_rates(natality, female_population).rename("rebuilt")
    both = fertility[["fips", "year", "gfr"]].join(rebuilt, on=["fips", "year"]).dropna()
    both["gap"] = (both["rebuilt"] - both["gfr"]).abs()
    counties = _by_county(both).reindex(fertility["fips"].unique()).fillna({"years": 0})
    differing = counties["relative_gap"] > TOLERANCE
    compared = counties["years"] > 0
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


def lost_weight(
    fertility: pd.DataFrame, dropped: pd.DataFrame, cohorts: Sequence[Sequence[int]]
) -> pd.DataFrame:
    """Tabulate the weight and the largest counties lost, by cohort and for the never treated."""
    counties = fertility.groupby("fips")[["grant_year", "women"]].first()
    counties["lost"] = counties.index.isin(dropped["unit"])
    year = counties["grant_year"]
    groups = {span_label(*span): year.between(*span) for span in sorted(map(tuple, cohorts))}
    members = {name: counties[chosen] for name, chosen in (groups | {NEVER: year.isna()}).items()}
    table = pd.DataFrame([{"cohort": name} | _losses(rows) for name, rows in members.items()])
    if counties["lost"].any():
        shares = ", ".join(f"{row.cohort} {row.weight_lost:.1%}" for row in table.itertuples())
        warn(
            f"The dropped counties hold these shares of each cohort's weight: {shares}. The "
            f"largest are {_largest(counties)}. checks/lost_weight.csv has them by cohort."
        )
    return marked(table, is_synthetic(fertility))


def dropped_by_state(fertility: pd.DataFrame, dropped: pd.DataFrame) -> pd.DataFrame:
    """List the dropped counties of each state that lost any, with the most affected first."""
    counties = fertility.groupby("fips")[["women"]].first()
    counties["lost"] = counties.index.isin(dropped["unit"])
    rows = [
        {"state": state, "name": state_name(state)}
        | _losses(members)
        | {"dropped": " ".join(map(str, members.index[members["lost"]]))}
        for state, members in counties.groupby(counties.index // 1000)
    ]
    table = pd.DataFrame(rows).drop(columns="largest_lost").query("counties_lost > 0")
    table = table.sort_values("counties_lost", ascending=False, kind="stable", ignore_index=True)
    return marked(table, is_synthetic(fertility))


def _losses(counties: pd.DataFrame) -> dict[str, object]:
    women = counties["women"]
    lost = counties["lost"]
    return {
        "counties": len(counties),
        "counties_lost": lost.sum(),
        "weight_lost": women[lost].sum() / (women.sum() or 1.0),
        "largest_lost": _largest(counties),
    }


def _largest(counties: pd.DataFrame) -> str:
    def named(county: tuple[int, float]) -> str:
        code, women = county
        return f"{code} ({'; '.join(filter(None, [place_of(code), f'{women:,.0f} women']))})"

    lost = (
        counties.loc[counties["lost"], "women"]
        .fillna(0)
        .sort_values(ascending=False, kind="stable")
    )
    return listing(lost.items(), NAMED, named)
