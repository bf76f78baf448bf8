"""Whether each cohort's adopters have donors like them, and who drives its estimate.

The tables here have period numbers in `cohort`. A Result puts the user's own periods there.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.periods import Calendar
from dynsel.results.inference.effects import Effects

# Where overlap turns poor: docs/diagnostics.md gives the reasons, and how often each is met.
MOST_CAPPED = 0.1  # of the adopters' weight
MOST_UNMATCHED = 0.4  # likewise
HIGHEST_MEAN_PROPENSITY = 2 / 3
SCARCE = 0.8  # the propensity above which an adopter's donors are scarce
MOST_SCARCE = 0.05  # the share of the weight that may be above that, if the mean is high too

Measures = dict[Any, Any]  # one cohort's row of the overlap table


def unit_table(
    sample: pd.DataFrame, cohorts: np.ndarray, by_unit: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """Tabulate each cohort's units at risk, with a column for each array (units, stages)."""
    own = sample["cohort"].to_numpy()
    known = ~np.isnan(by_unit["propensity"].T)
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
    """Tabulate the `count` units with the largest influence on each cohort's mean effect."""
    tables = []
    for cohort, influence in zip(cohorts, means.influence.T, strict=True):
        sizes = np.abs(influence)
        place = -min(count, len(sizes))
        large = np.flatnonzero(sizes >= np.partition(sizes, place)[place])  # so few are sorted
        top = large[np.argsort(-sizes[large], kind="stable")[:count]]
        columns = {
            "cohort": cohort,
            "unit": sample["unit"].array[top],
            "adopter": sample["cohort"].to_numpy()[top] == cohort,
            "influence": influence[top],
            "variance_share": influence[top] ** 2 / ((influence**2).sum() or 1.0),
        }
        if "cluster_name" in sample:
            columns["cluster"] = sample["cluster_name"].array[top]
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def cluster_influence_table(
    sample: pd.DataFrame, cohorts: np.ndarray, means: Effects, count: int
) -> pd.DataFrame:
    """Tabulate the `count` clusters with the largest summed influence on each cohort's mean."""
    if "cluster_name" not in sample:
        raise PanelError(
            "`by_cluster` needs the clusters' names, and this result has none. Estimate it again "
            "with `cluster`."
        )
    tables = []
    for cohort, influence in zip(cohorts, means.influence.T, strict=True):
        is_adopter = (sample["cohort"] == cohort) & (sample["weight"] > 0)
        units = pd.DataFrame(
            {"cluster": sample["cluster_name"], "adopters": is_adopter, "influence": influence}
        )
        clusters = units.groupby("cluster", as_index=False, sort=False).sum()
        squares = clusters["influence"] ** 2
        clusters["variance_share"] = squares / (squares.sum() or 1.0)
        clusters.insert(0, "cohort", cohort)
        tables.append(clusters.nlargest(count, "variance_share"))
    return pd.concat(tables, ignore_index=True)


def overlap_table(
    rows: Sequence[Measures], most_influential: pd.DataFrame, diagnostics: pd.DataFrame
) -> pd.DataFrame:
    """Join the `cohort_rows` to each cohort's top unit, its bandwidths' edges, and the verdict."""
    top = most_influential.set_index("cohort")[["unit", "variance_share"]].add_prefix("top_")
    table = pd.DataFrame(rows).join(top, on="cohort", how="inner")
    if "h_m" in diagnostics:
        edges = diagnostics.groupby("cohort")[["h_m_at_edge", "h_pi_at_edge"]].mean()
        table = table.join(edges, on="cohort")
    if "weight_left_out" in diagnostics:
        table = table.join(left_out_shares(diagnostics), on="cohort")
    return table.assign(poor=[bool(_faults(row)) for row in table.to_dict("records")])


def left_out_shares(diagnostics: pd.DataFrame) -> pd.Series:
    """Return the share of each cohort's weight whose scores are undefined, over all splits."""
    weight = diagnostics["adopters_weight"]
    by_cohort = pd.DataFrame({"all": weight, "out": weight * diagnostics["weight_left_out"]})
    totals = by_cohort.groupby(diagnostics["cohort"]).sum()
    return (totals["out"] / totals["all"]).rename("weight_left_out")


def overlap_warnings(rows: Sequence[Measures], calendar: Calendar) -> list[str]:
    """Name the cohorts whose overlap is poor, each with its first fault."""
    if not (poor := [row for row in rows if _faults(row)]):
        return []
    cohorts = [f"cohort {calendar.name(row['cohort'])} ({_faults(row)[0]})" for row in poor]
    return [
        f"Overlap is poor in {listing(cohorts, limit=3)}. Too few untreated units resemble the "
        "treated ones, so the estimates may be biased and their intervals too narrow. Use "
        "fewer covariates, or leave out the kinds of unit that nearly always adopt."
    ]


def _faults(row: Measures) -> list[str]:
    """List the reasons why a cohort's overlap is poor, if it is."""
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
) -> Iterator[Measures]:
    """Measure the overlap of each of the `cohorts`, which are the stages in order."""
    own = sample["cohort"].to_numpy()
    weight = sample["weight"].to_numpy()
    for stage, cohort in enumerate(cohorts[: by_unit["propensity"].shape[1]]):
        units = np.flatnonzero((own >= cohort) & ~np.isnan(by_unit["propensity"][:, stage]))
        column = {name: values[units, stage] for name, values in by_unit.items()}
        column |= {"adopter": own[units] == cohort, "weight": weight[units]}
        yield {"cohort": cohort} | _cohort_row(column)


def _cohort_row(column: Mapping[str, np.ndarray]) -> Measures:
    """Measure one cohort's overlap, from the columns of its units at risk.

    Those include the matches of a matching estimator, or else the donors' weights.
    """
    adopter = column["adopter"]
    weight = column["weight"]
    propensity = column["propensity"]
    # A donor whose propensity is 1, as it can be without a cap, is left out of the estimate.
    odds = weight * propensity / np.where(propensity < 1, 1 - propensity, np.inf)
    donor_weights = column.get("donor_weight", odds)[~adopter]

    def adopters_mean(values: np.ndarray) -> float:
        return np.average(values[adopter], weights=weight[adopter])

    row: Measures = {
        "adopters": np.count_nonzero(adopter),
        "donors": len(donor_weights),
        "effective_donors": donor_weights.sum() ** 2 / ((donor_weights**2).sum() or 1.0),
        "donor_propensity": np.average(propensity[~adopter], weights=weight[~adopter]),
        "adopter_propensity": adopters_mean(propensity),
        "highest_propensity": propensity.max(),
    }
    if "matches" in column:
        row["matches"] = np.median(column["matches"][adopter])
        row["weight_unmatched"] = adopters_mean(column["unmatched"])
    else:
        row["negative_weight"] = np.abs(donor_weights.clip(max=0).sum())
    row["weight_scarce"] = adopters_mean(propensity > SCARCE)
    return row | {"weight_capped": adopters_mean(column["capped"])}
