"""The county fertility panel: rebuilt rates for 1937–58, and Bailey's own from 1959."""

import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.replication.bailey.natality import EARLY_YEARS, fertility_rates
from dynsel.replication.bailey.recoding import recode
from dynsel.runtime.synthetic import is_synthetic, marked

IMPLAUSIBLE_RATE = 500  # births per 1,000 women: more likely an unknown missing-value code


def build_county_panel(
    fertility: pd.DataFrame, natality: pd.DataFrame | None, female_population: str = "POPF"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The balanced panel, and the dropped counties. Without `natality` it starts in 1959."""
    counties = fertility.groupby("fips")[["grant_year", "women"]].first()
    rates = fertility.set_index(["fips", "year"])["gfr"]
    reasons = pd.Series("", counties.index).mask(~(counties["women"] >= 0), "no 1970 weight")
    if natality is not None:
        natality, matches = recode(fertility, natality, female_population)
        _report_matches(matches[matches["accepted"]])
        wanted = pd.MultiIndex.from_product([counties.index, EARLY_YEARS], names=["fips", "year"])
        early = fertility_rates(natality, female_population).reindex(wanted)
        reasons = reasons.where(reasons != "", _history_faults(early, natality))
        rates = pd.concat([early, rates]).sort_index()
    kept = counties[reasons == ""]
    panel = rates.reset_index().merge(kept.reset_index(), on="fips")
    panel["state"] = panel["fips"] // 1000
    dropped = pd.DataFrame(
        {"unit": counties.index, "first_treated": counties["grant_year"], "reason": reasons}
    )[reasons != ""]
    _report(panel, dropped)
    synthetic = is_synthetic(fertility, natality)
    return marked(panel, synthetic), marked(dropped.reset_index(drop=True), synthetic)


def _history_faults(early: pd.Series, natality: pd.DataFrame) -> pd.Series:
    """Why each county's early history is incomplete; empty where it is whole."""
    counts = natality.set_index(["fips", "year"])
    causes = pd.Series("no count of women", early.index)
    causes[counts["births"].reindex(early.index).isna()] = "no count of births"
    causes[~early.index.isin(counts.index)] = "no row"
    faults = pd.Series("", early.index.unique("fips"))
    for fips, gaps in causes[early.isna()].groupby("fips"):
        faults[fips] = "; ".join(
            f"{cause} in {_year_ranges(list(rows.index.get_level_values('year')))}"
            for cause, rows in gaps.groupby(gaps)
        )
    return faults.where(faults.index.isin(natality["fips"]), "not in the natality file")


def _year_ranges(years: list[int]) -> str:
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def _report_matches(matches: pd.DataFrame) -> None:
    if len(matches):
        named = listing(f"{row.fips} from {row.natality_codes}" for row in matches.itertuples())
        warn(
            f"{len(matches):,} counties take their early rates from other codes of the natality "
            f"file, with which their 1959–88 rates agree: {named}. checks/county_matches.csv "
            "lists them all."
        )


def _report(panel: pd.DataFrame, dropped: pd.DataFrame) -> None:
    if panel.empty:
        examples = listing(f"{row.unit} ({row.reason})" for row in dropped.itertuples())
        raise PanelError(
            f"Every county drops out: {examples}. Check that 36603-0001-Data.dta covers 1937–58 "
            "and uses the same county codes as vs_fo_final.dta."
        )
    if len(dropped):
        warn(
            f"Dropped {len(dropped):,} counties, leaving {panel['fips'].nunique():,}. "
            "checks/dropped_units.csv gives each one's reason."
        )
    if (high := panel["gfr"] > IMPLAUSIBLE_RATE).any():
        warn(
            f"Counties {listing(panel.loc[high, 'fips'].unique())} have fertility rates above "
            f"{IMPLAUSIBLE_RATE}. They are kept, but check their counts for missing-value codes."
        )
