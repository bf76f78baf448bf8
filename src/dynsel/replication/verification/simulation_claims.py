"""The claims of the paper's section 7, on its simulations.

A comparison, such as "less biased", is taken at its word. Where the paper says only "close",
"similar" or "stable", the limit is the worst case in the printed tables of which it says so. A
second run of the paper's own code would overstep that limit about half the time, so it is widened
by the Monte Carlo tolerance that single numbers get. No limit depends on our results.

DR3 is the proposed estimator, at the recommended kappa of 0.2 unless a claim is about kappa.
"""

from collections.abc import Sequence
from functools import partial
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import damaged_paper_values
from dynsel.replication.simulations.shards import FULL_COUNT, PAPER_TABLES
from dynsel.replication.simulations.summary import COMPARED, KEYS, read_printed_tables
from dynsel.replication.verification.claims import Claim, Condition, Measure, judge_claim
from dynsel.replication.verification.verdicts import ERRORS

NOMINAL = 95
DR3 = "DR3 0.2"
ORACLE = "DR3* 0.2"  # DR3 with the true distance

# How far two runs of the paper's size may differ by chance.
BIAS_CHANCE = ERRORS * sqrt(2 / FULL_COUNT)  # in standard deviations
SD_CHANCE = BIAS_CHANCE / sqrt(2)  # as a share of the standard deviation
COVERAGE_CHANCE = BIAS_CHANCE * sqrt(NOMINAL * (100 - NOMINAL))  # in points


def judge_simulation_claims(
    printed_file: str | Path, tables: Sequence[str | Path], basis: str
) -> list[dict[str, Any]]:
    """Judge each claim on `tables`, a full run's three CSV files. With none, it is not checked."""
    printed = read_printed_tables(printed_file)
    paper = by_case(printed.rename(columns=lambda name: name.removeprefix("paper_")))
    ours = by_case(pd.concat(map(pd.read_csv, tables))) if tables else None
    try:
        return [judge_claim(claim, paper, ours, basis) for claim in simulation_claims(paper)]
    except KeyError as error:
        raise damaged_paper_values(printed_file, f"{error} is missing") from error


def by_case(lines: pd.DataFrame) -> pd.DataFrame:
    """Give a row to each design and size, and a column to each statistic and estimator."""
    kappas = lines["kappa"].map(lambda kappa: "" if pd.isna(kappa) else f" {kappa:g}")
    lines = lines[[*KEYS, *COMPARED]].assign(
        estimator=lines["estimator"] + kappas,
        rmse=np.hypot(lines["bias"], lines["sd"]),
    )
    cases = ["design", "units", "history"]
    table = lines.pivot(index=cases, columns="estimator", values=[*COMPARED, "rmse"])
    return table.reindex(PAPER_TABLES, level="design")


def simulation_claims(paper: pd.DataFrame) -> list[Claim]:
    """List the claims, with the limits that the paper's tables give."""
    like_paper = partial(_no_worse_than_printed, paper)
    return [
        Claim(
            "bias_below_did",
            "Section 7.1",
            "The proposed estimator, DR3, is less biased than DID.",
            [Condition("DR3's absolute bias divided by DID's", _bias_over_did, high=1)],
        ),
        Claim(
            "bias_below_dr2",
            "Sections 7.1 to 7.3",
            "DR3 is less biased than the standard doubly robust estimator, DR2.",
            [Condition("DR3's absolute bias divided by DR2's", _bias_over_dr2, high=1)],
        ),
        Claim(
            "bias_much_lower",
            "Section 7, last paragraph",
            "DR3 removes a substantial part of DR2's bias.",
            [
                like_paper(
                    "DR3's absolute bias divided by DR2's, each summed over a table's four sizes,",
                    _summed_bias_over_dr2,
                    _summed_bias_chance(paper),
                )
            ],
        ),
        Claim(
            "coverage",
            "Sections 7.1 to 7.3",
            "DR3's 95% intervals cover the truth about 95% of the time.",
            [like_paper("DR3's coverage", _coverage, COVERAGE_CHANCE, NOMINAL, digits=1)],
        ),
        Claim(
            "pseudo_distance",
            "Sections 7.1 to 7.3",
            "The pseudo-distance does about as well as the true one, even with 20 periods.",
            _alike(paper, "DR3 against DR3*", [(DR3, ORACLE)], PAPER_TABLES),
        ),
        Claim(
            "stable_in_kappa",
            "Section 7.1",
            "DR3's results change little with κ.",
            _alike(
                paper,
                "κ = 0.15 or 0.25 against 0.2",
                [("DR3 0.15", DR3), ("DR3 0.25", DR3)],
                ["additive"],
            ),
        ),
        Claim(
            "small_sample_sd",
            "Sections 7.1 and 7.2",
            "With 200 units, DR2 has a smaller standard deviation than DR3.",
            [Condition("DR2's SD divided by DR3's", _small_sample_sd, high=1)],
        ),
        Claim(
            "small_sample_coverage",
            "Sections 7.1 and 7.2",
            "With 200 units, DR2's coverage is nearer to 95% than DR3's.",
            [Condition("DR2's distance from 95 minus DR3's", _small_sample_miss, high=0, digits=1)],
        ),
        Claim(
            "binary_both_work",
            "Section 7.3",
            "With a binary outcome, DR2 and DR3 both have little bias, and cover about 95%.",
            [
                like_paper("The larger absolute bias, in SDs,", _binary_bias, BIAS_CHANCE),
                like_paper(
                    "The larger distance of a coverage from 95",
                    _binary_miss,
                    COVERAGE_CHANCE,
                    digits=1,
                ),
            ],
        ),
        Claim(
            "binary_suits_dr2",
            "Section 7.3",
            "DR2 does especially well with a binary outcome.",
            [
                Condition(
                    "DR2's distance from 95% coverage, minus its smaller one in Tables 1 and 2,",
                    _binary_advantage,
                    high=0,
                    digits=1,
                )
            ],
        ),
        Claim(
            "short_history",
            "Section 7, last paragraph",
            "DR3 still does well with only 20 periods before treatment.",
            [
                like_paper(
                    "DR3's root mean squared error with 20 periods, divided by that with 100,",
                    _cost_of_short_history,
                    SD_CHANCE,
                )
            ],
        ),
        Claim(
            "few_units",
            "Section 7, last paragraph",
            "DR3 does worse with few units, and suffers more from that than from few periods.",
            [
                Condition(
                    "DR3's root mean squared error with 200 units and 100 periods, divided by the "
                    "larger of its two with 1,000 units,",
                    _cost_of_few_units,
                    low=1,
                )
            ],
        ),
    ]


def _no_worse_than_printed(
    paper: pd.DataFrame,
    name: str,
    measure: Measure,
    chance: float,
    ideal: float | None = None,
    digits: int = 2,
) -> Condition:
    """Limit a measure to the paper's highest value, or to its furthest from an `ideal`."""
    if ideal is None:
        return Condition(name, measure, high=measure(paper).max(), allowance=chance, digits=digits)
    reach = (measure(paper) - ideal).abs().max()
    return Condition(name, measure, ideal - reach, ideal + reach, chance, digits)


def _alike(
    paper: pd.DataFrame, compared: str, pairs: Sequence[tuple[str, str]], designs: Sequence[str]
) -> list[Condition]:
    """Require that each pair of estimators is as alike in all three statistics as in the paper."""

    def largest_gap(statistic: str, table: pd.DataFrame) -> pd.Series:
        gaps = []
        for one, other in pairs:
            unit = 1 if statistic == "coverage" else table["sd", other]
            gaps.append((table[statistic, one] - table[statistic, other]).abs() / unit)
        return _named(pd.concat(gaps, axis=1).max(axis=1, skipna=False).loc[list(designs)])

    bias, sd, coverage = (partial(largest_gap, statistic) for statistic in COMPARED)
    like_paper = partial(_no_worse_than_printed, paper)
    return [
        like_paper(f"For {compared}, the gap in bias, in SDs,", bias, BIAS_CHANCE),
        like_paper("The relative gap in SD", sd, SD_CHANCE),
        like_paper("The gap in coverage", coverage, COVERAGE_CHANCE, digits=1),
    ]


def _bias_over_did(table: pd.DataFrame) -> pd.Series:
    bias = table["bias"].abs().loc[["additive"]]
    return _named(bias[DR3] / bias["DID"])


def _bias_over_dr2(table: pd.DataFrame) -> pd.Series:
    bias = table["bias"].abs()
    return _named(bias[DR3] / bias["DR2"])


def _summed_bias_over_dr2(table: pd.DataFrame) -> pd.Series:
    bias = table["bias"].abs().groupby("design", sort=False).sum(min_count=4)
    return bias[DR3] / bias["DR2"]


def _summed_bias_chance(paper: pd.DataFrame) -> float:
    """Work out how far chance may move that ratio, in the table where the paper's is highest."""
    worst = paper.loc[_summed_bias_over_dr2(paper).idxmax()]
    return BIAS_CHANCE * sqrt((worst["sd", DR3] ** 2).sum()) / worst["bias", "DR2"].abs().sum()


def _coverage(table: pd.DataFrame) -> pd.Series:
    return _named(table["coverage", DR3])


def _small_sample_sd(table: pd.DataFrame) -> pd.Series:
    sd = _small_samples(table)["sd"]
    return _named(sd["DR2"] / sd[DR3])


def _small_sample_miss(table: pd.DataFrame) -> pd.Series:
    miss = _miss(_small_samples(table))
    return _named(miss["DR2"] - miss[DR3])


def _binary_bias(table: pd.DataFrame) -> pd.Series:
    relative = (table["bias"].abs() / table["sd"]).loc[["binary"], ["DR2", DR3]]
    return _named(relative.max(axis=1, skipna=False))


def _binary_miss(table: pd.DataFrame) -> pd.Series:
    return _named(_miss(table).loc[["binary"], ["DR2", DR3]].max(axis=1, skipna=False))


def _binary_advantage(table: pd.DataFrame) -> pd.Series:
    """Subtract DR2's smaller miss in the linear designs from its miss in the binary one."""
    miss = _miss(table)["DR2"].unstack("design")
    return _named(miss["binary"] - miss[["additive", "interactive"]].min(axis=1, skipna=False))


def _cost_of_short_history(table: pd.DataFrame) -> pd.Series:
    error = table["rmse", DR3].unstack(["units", "history"])
    return error[1000, 20] / error[1000, 100]


def _cost_of_few_units(table: pd.DataFrame) -> pd.Series:
    """Compare a fifth of the units with a fifth of the periods, and with no cut at all."""
    error = table["rmse", DR3].unstack(["units", "history"])
    return error[200, 100] / error[1000].max(axis=1, skipna=False)


def _small_samples(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the linear designs with 200 units."""
    return table.loc[["additive", "interactive"]].xs(200, level="units", drop_level=False)


def _miss(table: pd.DataFrame) -> pd.DataFrame:
    """Measure how far each coverage is from 95."""
    return (table["coverage"] - NOMINAL).abs()


def _named(values: pd.Series) -> pd.Series:
    """Name each case in words, such as "binary, N = 1000, T0 = 20"."""
    forms = {"design": "{}", "units": "N = {}", "history": "T0 = {}"}
    form = ", ".join(forms[str(level)] for level in values.index.names)
    return values.set_axis([form.format(*case) for case in values.index])
