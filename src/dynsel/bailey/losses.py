"""How much of each cohort's weight is lost in joining the two sources."""

from collections.abc import Sequence

import pandas as pd

from dynsel.bailey.county_codes import place_of
from dynsel.errors import listing, warn
from dynsel.panel.periods import span_label
from dynsel.runtime.synthetic import is_synthetic, marked

NEVER, NAMED = "never treated", 5


def lost_weight(
    fertility: pd.DataFrame, dropped: pd.DataFrame, cohorts: Sequence[Sequence[int]]
) -> pd.DataFrame:
    """A row per cohort, and one for the others, with the largest counties lost."""
    counties = fertility.groupby("fips")[["grant_year", "women"]].first()
    counties["lost"], year = counties.index.isin(dropped["unit"]), counties["grant_year"]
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


def _losses(counties: pd.DataFrame) -> dict[str, object]:
    women, lost = counties["women"], counties["lost"]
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
