"""Join the two sources into the county panel, and report how well they fit.

The rates for 1937–58 are rebuilt from the natality file's counts. From 1959 they are Bailey's own.
"""

from collections.abc import Sequence

import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.panel.periods import span_label
from dynsel.replication.bailey.natality import EARLY_YEARS, TOLERANCE, fertility_rates, women_column
from dynsel.replication.bailey.recoding import place_of, recode, state_name
from dynsel.runtime.synthetic import is_synthetic, marked

IMPLAUSIBLE_RATE = 500  # births per 1,000 women: more likely an unknown missing-value code
JUMP = 3  # a rate this many times its county's median, or that fraction of it, is doubtful
STEADY_BIRTHS = 50  # with this many in a usual year, chance makes no such jump
NAMED = 5  # how many of the largest lost counties a report names
NEVER = "never treated"


def build_county_panel(
    fertility: pd.DataFrame, natality: pd.DataFrame | None, female_population: str = "POPF"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Build the balanced panel, and list the counties that it drops, each with its reason.

    Without `natality`, the panel starts in 1959.
    """
    counties = fertility.groupby("fips")[["grant_year", "women"]].first()
    rates = fertility.set_index(["fips", "year"])["gfr"]
    reasons = pd.Series("", counties.index).mask(~(counties["women"] >= 0), "no 1970 weight")
    # A county with a reason is dropped. `gaps` says why each county-year without a rate has none.
    gaps = pd.Series("no rate in Bailey's file", rates.index[rates.isna()], dtype=str)
    if natality is not None:
        natality, matches = recode(fertility, natality, female_population)
        _report_matches(matches)
        wanted = pd.MultiIndex.from_product([counties.index, EARLY_YEARS], names=["fips", "year"])
        early = fertility_rates(natality, female_population).reindex(wanted)
        gaps = pd.concat([_gap_causes(wanted[early.isna()], natality, female_population), gaps])
        unknown = (reasons == "") & ~counties.index.isin(natality["fips"])
        reasons = reasons.mask(unknown, "not in the natality file")
        rates = pd.concat([early, rates]).sort_index()
    for fips, causes in gaps.groupby("fips"):
        reasons[fips] = reasons[fips] or _gaps_in_words(causes)
    kept = counties[reasons == ""]
    panel = rates.reset_index().merge(kept.reset_index(), on="fips")
    panel["state"] = panel["fips"] // 1000
    dropped = pd.DataFrame(
        {"unit": counties.index, "first_treated": counties["grant_year"], "reason": reasons}
    )[reasons != ""]
    _report_dropped(panel, dropped)
    _report_doubtful_rates(panel)
    synthetic = is_synthetic(fertility, natality)
    return marked(panel, synthetic), marked(dropped.reset_index(drop=True), synthetic)


def _gap_causes(gaps: pd.Index, natality: pd.DataFrame, female_population: str) -> pd.Series:
    """Say why each of these county-years has no rebuilt rate."""
    rows = natality.set_index(["fips", "year"])
    counts = rows.reindex(gaps)
    women = counts[women_column(natality, female_population)]
    causes = pd.Series("an impossible rate", gaps, dtype=str)
    causes[~(women > 0)] = "no count of women"
    causes[counts["births"].isna()] = "no count of births"
    causes[~gaps.isin(rows.index)] = "no row"

    def with_counts(key: tuple[int, int]) -> str:
        fips, year = key
        return f"{fips} in {year} ({counts['births'][key]:.0f} births to {women[key]:.0f} women)"

    impossible = gaps[causes == "an impossible rate"]
    if len(impossible):
        examples = listing(impossible, limit=3, show=with_counts)
        warn(
            f"The natality file's counts give an impossible rate for {examples}. Those rates "
            "count as missing. List any code for a missing value in `source_missing`."
        )
    return causes


def _gaps_in_words(causes: pd.Series) -> str:
    """Describe one county's gaps, as in "no row in 1937-1949"."""
    return "; ".join(
        f"{cause} in {_year_ranges(list(rows.index.get_level_values('year')))}"
        for cause, rows in causes.groupby(causes)
    )


def _year_ranges(years: list[int]) -> str:
    """Write the years as runs, as in "1937-1949, 1952"."""
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    runs = zip(firsts, lasts, strict=True)
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def _report_matches(matches: pd.DataFrame) -> None:
    """Warn of the counties that take their early rates from other codes, or could not."""

    def named(rows: pd.DataFrame) -> str:
        return listing(f"{row.fips} from {row.natality_codes}" for row in rows.itertuples())

    is_accepted = matches["accepted"].astype(bool)
    if is_accepted.any():
        warn(
            f"{is_accepted.sum():,} counties take their early rates from other codes of the "
            f"natality file, with which their 1959–88 rates agree: {named(matches[is_accepted])}. "
            "checks/county_matches.csv lists them all."
        )
    if not is_accepted.all():
        warn(
            "These matches with other codes of the natality file were refused, since the rates "
            f"disagree or early years are missing: {named(matches[~is_accepted])}. "
            "checks/county_matches.csv has the gaps."
        )


def _report_dropped(panel: pd.DataFrame, dropped: pd.DataFrame) -> None:
    """Warn of the dropped counties, by state. Raise if none is left."""
    if panel.empty:
        examples = listing(f"{row.unit} ({row.reason})" for row in dropped.itertuples())
        raise PanelError(
            f"Every county drops out: {examples}. Check that the natality file covers 1937–58 "
            "and uses the same county codes as vs_fo_final.dta, and check any `source_columns`."
        )
    if len(dropped):
        lost = (dropped["unit"] // 1000).value_counts().sort_index()
        kept = panel.groupby("state")["fips"].nunique()
        states = [
            f"{state_name(state)} {count} of {count + kept.get(state, 0)}"
            for state, count in lost.sort_values(ascending=False, kind="stable").items()
        ]
        warn(
            f"Dropped {len(dropped):,} counties, leaving {panel['fips'].nunique():,}. By state: "
            f"{listing(states, limit=10)}. checks/dropped_units.csv gives each one's reason."
        )


def _report_doubtful_rates(panel: pd.DataFrame) -> None:
    """Warn of rates that may come from a code which the readers did not recognise."""
    rates = panel["gfr"]
    usual = rates.groupby(panel["fips"]).transform("median")
    is_steady = usual * panel["women"] / 1000 >= STEADY_BIRTHS
    jumps = is_steady & ~rates.between(usual / JUMP, usual * JUMP)
    doubtful = panel[jumps | (rates > IMPLAUSIBLE_RATE) | (usual == 0)]
    if len(doubtful):
        first = doubtful.drop_duplicates("fips")
        examples = listing(
            f"{row.fips} ({row.gfr:.4g} in {row.year})" for row in first.itertuples()
        )
        warn(
            f"Counties {examples} have fertility rates above {IMPLAUSIBLE_RATE}, or far from "
            "their usual ones. They are kept. If a code for a missing value is behind that, list "
            "it in `source_missing`."
        )


def compare_sources(
    fertility: pd.DataFrame, natality: pd.DataFrame, female_population: str = "POPF"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Compare Bailey's rates with those rebuilt from the natality file, where both have one.

    Return a one-row summary, and the counties that disagree or cannot be compared.
    """
    natality, _ = recode(fertility, natality, female_population)
    rebuilt = fertility_rates(natality, female_population).rename("rebuilt")
    both = fertility[["fips", "year", "gfr"]].join(rebuilt, on=["fips", "year"]).dropna()
    both["gap"] = (both["rebuilt"] - both["gfr"]).abs()
    counties = _gaps_by_county(both).reindex(fertility["fips"].unique()).fillna({"years": 0})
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


def _gaps_by_county(both: pd.DataFrame) -> pd.DataFrame:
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
    grant = counties["grant_year"]
    spans = sorted(map(tuple, cohorts))
    members = {span_label(*span): counties[grant.between(*span)] for span in spans}
    members[NEVER] = counties[grant.isna()]
    table = pd.DataFrame([{"cohort": name} | _losses(rows) for name, rows in members.items()])
    if counties["lost"].any():
        shares = ", ".join(f"{row.cohort} {row.weight_lost:.1%}" for row in table.itertuples())
        warn(
            f"The dropped counties hold these shares of each cohort's weight: {shares}. The "
            f"largest are {_largest_lost(counties)}. checks/lost_weight.csv has them by cohort."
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
    """Count the lost among these counties, and their share of the weight."""
    women = counties["women"]
    lost = counties["lost"]
    return {
        "counties": len(counties),
        "counties_lost": lost.sum(),
        "weight_lost": women[lost].sum() / (women.sum() or 1.0),
        "largest_lost": _largest_lost(counties),
    }


def _largest_lost(counties: pd.DataFrame) -> str:
    """Name the lost counties with the most women, as in "36061 (New York City; 300,000 women)"."""

    def named(county: tuple[int, float]) -> str:
        code, women = county
        details = filter(None, [place_of(code), f"{women:,.0f} women"])
        return f"{code} ({'; '.join(details)})"

    sizes = counties.loc[counties["lost"], "women"].fillna(0)
    return listing(sizes.sort_values(ascending=False, kind="stable").items(), NAMED, named)
