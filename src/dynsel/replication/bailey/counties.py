"""The county fertility panel: rebuilt rates for 1937–58, and Bailey's own from 1959."""

import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.replication.bailey.county_codes import state_name
from dynsel.replication.bailey.natality import EARLY_YEARS, fertility_rates, women_column
from dynsel.replication.bailey.recoding import recode
from dynsel.runtime.synthetic import is_synthetic, marked

IMPLAUSIBLE_RATE = 500  # births per 1,000 women: more likely an unknown missing-value code
JUMP = 3  # a rate this many times its county's median, or that fraction of it, is doubtful
STEADY_BIRTHS = 50  # with this many in a usual year, chance makes no such jump


def build_county_panel(
    fertility: pd.DataFrame, natality: pd.DataFrame | None, female_population: str = "POPF"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the balanced panel and the dropped counties. Without `natality`, start in 1959."""
    counties = fertility.groupby("fips")[["grant_year", "women"]].first()
    rates = fertility.set_index(["fips", "year"])["gfr"]
    reasons = pd.Series("", counties.index).mask(~(counties["women"] >= 0), "no 1970 weight")
    gaps = pd.Series("no rate in Bailey's file", rates.index[rates.isna()], dtype=str)
    if natality is not None:
        natality, matches = recode(fertility, natality, female_population)
        _report_matches(matches)
        wanted = pd.MultiIndex.from_product([counties.index, EARLY_YEARS], names=["fips", "year"])
        early = fertility_rates(natality, female_population).reindex(wanted)
        gaps = pd.concat([_causes(wanted[early.isna()], natality, female_population), gaps])
        unknown = (reasons == "") & ~counties.index.isin(natality["fips"])
        reasons = reasons.mask(unknown, "not in the natality file")
        rates = pd.concat([early, rates]).sort_index()
    for fips, causes in gaps.groupby("fips"):
        reasons[fips] = reasons[fips] or _with_years(causes)
    kept = counties[reasons == ""]
    panel = rates.reset_index().merge(kept.reset_index(), on="fips")
    panel["state"] = panel["fips"] // 1000
    dropped = pd.DataFrame(
        {"unit": counties.index, "first_treated": counties["grant_year"], "reason": reasons}
    )[reasons != ""]
    _report(panel, dropped)
    _report_doubtful_rates(panel)
    synthetic = is_synthetic(fertility, natality)
    return marked(panel, synthetic), marked(dropped.reset_index(drop=True), synthetic)


def _causes(gaps: pd.Index, natality: pd.DataFrame, female_population: str) -> pd.Series:
    """Say why each of these county-years has no rebuilt rate."""
    rows = natality.set_index(["fips", "year"])
    counts = rows.reindex(gaps)
    women = counts[women_column(natality, female_population)]
    causes = pd.Series("an impossible rate", gaps, dtype=str)
    causes[~(women > 0)] = "no count of women"
    causes[counts["births"].isna()] = "no count of births"
    causes[~gaps.isin(rows.index)] = "no row"
    if len(impossible := gaps[causes == "an impossible rate"]):
        examples = listing(
            impossible,
            limit=3,
            show=lambda at: (
                f"{at[0]} in {at[1]} ({counts['births'][at]:.0f} births to {women[at]:.0f} women)"
            ),
        )
        warn(
            f"The natality file's counts give an impossible rate for {examples}. Those rates "
            "count as missing. List any code for a missing value in `source_missing`."
        )
    return causes


def _with_years(causes: pd.Series) -> str:
    """Describe one county's gaps, as in "no row in 1937-1949"."""
    return "; ".join(
        f"{cause} in {_year_ranges(list(rows.index.get_level_values('year')))}"
        for cause, rows in causes.groupby(causes)
    )


def _year_ranges(years: list[int]) -> str:
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def _report_matches(matches: pd.DataFrame) -> None:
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


def _report(panel: pd.DataFrame, dropped: pd.DataFrame) -> None:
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
