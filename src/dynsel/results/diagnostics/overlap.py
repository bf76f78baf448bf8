"""Whether each cohort's adopters have donors like them, and who drives its estimate.

The tables here have period numbers in `cohort`. A Result puts the user's own periods there.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import listing
from dynsel.panel.periods import Calendar
from dynsel.results.inference.effects import Effects

# Where overlap turns poor: docs/diagnostics.md gives the reasons, and how often each is met.
MOST_CAPPED, MOST_UNMATCHED = 0.1, 0.4  # shares of the adopters' weight
HIGHEST_MEAN_PROPENSITY = 2 / 3
SCARCE, MOST_SCARCE = 0.8, 0.05  # a propensity, and the share of the weight that may exceed it

Row = dict[Any, Any]


def unit_table(
    sample: pd.DataFrame, cohorts: np.ndarray, by_unit: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """A row per cohort and unit at risk, with a column for each array (units, stages)."""
    own, known = sample["cohort"].to_numpy(), ~np.isnan(by_unit["propensity"].T)
    stage, unit = np.nonzero((own >= cohorts[: len(known), None]) & known)
    adopter = own[unit] == cohorts[stage]
    table = pd.DataFrame(
        {
            "cohort": cohorts[stage],
            "unit": sample["unit"].array[unit],
            "adopter": adopter,
            "weight": sample["weight"].to_numpy()[unit],
        }
        | {name: values[unit, stage] for name, values in by_unit.items()}
    )
    return table.assign(matches=table["matches"].where(adopter)) if "matches" in table else table


def influence_table(
    sample: pd.DataFrame, cohorts: np.ndarray, means: Effects, count: int
) -> pd.DataFrame:
    """The units with the largest influence on each cohort's mean effect."""
    tables = []
    for cohort, influence in zip(cohorts, means.influence.T, strict=True):
        sizes = np.abs(influence)
        large = np.flatnonzero(sizes >= np.partition(sizes, -min(count, len(sizes)))[-count:][0])
        top = large[np.argsort(-sizes[large], kind="stable")[:count]]
        columns = {
            "cohort": cohort,
            "unit": sample["unit"].array[top],
            "adopter": sample["cohort"].to_numpy()[top] == cohort,
            "influence": influence[top],
            "variance_share": influence[top] ** 2 / ((influence**2).sum() or 1.0),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def overlap_table(
    rows: Sequence[Row], most_influential: pd.DataFrame, diagnostics: pd.DataFrame
) -> pd.DataFrame:
    """A row per cohort that has cells, from its `cohort_rows`."""
    top = most_influential.set_index("cohort")[["unit", "variance_share"]].add_prefix("top_")
    table = pd.DataFrame(rows).join(top, on="cohort", how="inner")
    if "h_m" in diagnostics:
        edges = diagnostics.groupby("cohort")[["h_m_at_edge", "h_pi_at_edge"]].mean()
        table = table.join(edges, on="cohort")
    if "weight_left_out" in diagnostics:
        table = table.join(left_out_shares(diagnostics), on="cohort")
    return table.assign(poor=[bool(_faults(row)) for row in table.to_dict("records")])


def left_out_shares(diagnostics: pd.DataFrame) -> pd.Series:
    """By cohort, the share of the adopters' weight whose scores are undefined, over all splits."""
    weight = diagnostics["adopters_weight"]
    by_cohort = pd.DataFrame({"all": weight, "out": weight * diagnostics["weight_left_out"]})
    totals = by_cohort.groupby(diagnostics["cohort"]).sum()
    return (totals["out"] / totals["all"]).rename("weight_left_out")


def overlap_warnings(rows: Sequence[Row], calendar: Calendar) -> list[str]:
    if not (poor := [row for row in rows if _faults(row)]):
        return []
    cohorts = [f"cohort {calendar.name(row['cohort'])} ({_faults(row)[0]})" for row in poor]
    return [
        f"Overlap is poor in {listing(cohorts, limit=3)}. Too few untreated units resemble the "
        "treated ones, so the estimates may be biased and their intervals too narrow. Use "
        "fewer covariates, or leave out the kinds of unit that nearly always adopt."
    ]


def _faults(row: Row) -> list[str]:
    """Why a cohort's overlap is poor, if it is."""
    crowded = row["adopter_propensity"] > HIGHEST_MEAN_PROPENSITY
    limits = [
        ("weight_unmatched", MOST_UNMATCHED, "has no donor in reach"),
        ("weight_capped", MOST_CAPPED, "has a propensity at the cap"),
        ("weight_scarce", MOST_SCARCE if crowded else 1, f"has a propensity above {SCARCE}"),
    ]
    return [
        f"{row[share]:.0%} of its weight {fault}"
        for share, most, fault in limits
        if row.get(share, 0) > most
    ]


def cohort_rows(
    sample: pd.DataFrame, cohorts: Sequence[int], by_unit: Mapping[str, np.ndarray]
) -> Iterator[Row]:
    """The measures of overlap for each of the cohorts, which are the stages in order."""
    own, weight = sample["cohort"].to_numpy(), sample["weight"].to_numpy()
    for stage, cohort in enumerate(cohorts[: by_unit["propensity"].shape[1]]):
        units = np.flatnonzero((own >= cohort) & ~np.isnan(by_unit["propensity"][:, stage]))
        column = {name: values[units, stage] for name, values in by_unit.items()}
        column |= {"adopter": own[units] == cohort, "weight": weight[units]}
        yield {"cohort": cohort} | _cohort_row(column)


def _cohort_row(column: Mapping[str, np.ndarray]) -> Row:
    """From the columns of one cohort's units at risk. An estimator has matches, or else weights."""
    adopter, weight, propensity = column["adopter"], column["weight"], column["propensity"]
    # A donor whose propensity is 1, as it can be without a cap, is left out of the estimate.
    odds = weight * propensity / np.where(propensity < 1, 1 - propensity, np.inf)
    stands_for = column.get("donor_weight", odds)[~adopter]

    def adopters_mean(values: np.ndarray) -> float:
        return np.average(values[adopter], weights=weight[adopter])

    row: Row = {
        "adopters": np.count_nonzero(adopter),
        "donors": len(stands_for),
        "effective_donors": stands_for.sum() ** 2 / ((stands_for**2).sum() or 1.0),
        "donor_propensity": np.average(propensity[~adopter], weights=weight[~adopter]),
        "adopter_propensity": adopters_mean(propensity),
        "highest_propensity": propensity.max(),
    }
    if "matches" in column:
        row["matches"] = np.median(column["matches"][adopter])
        row["weight_unmatched"] = adopters_mean(column["unmatched"])
    else:
        row["negative_weight"] = np.abs(stands_for.clip(max=0).sum())
    row["weight_scarce"] = adopters_mean(propensity > SCARCE)
    return row | {"weight_capped": adopters_mean(column["capped"])}
