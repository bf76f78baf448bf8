"""What trimming and the support check do for the sequential estimator's intervals.

It prints the table of docs/evidence.md, and writes each design's figures to docs/support.csv. It
needs the public panels, in DYNSEL_TEST_DATA, and saves as comparison.py does.
"""

import argparse

import numpy as np
import pandas as pd

from dynsel.estimators.placebo.performance import performance
from dynsel.estimators.placebo.trial import overall_effect
from dynsel.estimators.sequential.cells import sequential_cells
from dynsel.panel.cohorts import StagedPanel

from benchmarks.evidence.batches import Rows, markdown, run
from benchmarks.evidence.cases import REAL, SIMULATED, Real, Simulated
from benchmarks.evidence.comparison import DOCS

VARIANTS = {"plain": {}, "trimmed": {"trim": True}}


def errors(case: Real | Simulated, replications: range) -> Rows:
    for replication in replications:
        panel, stages, truth, _ = case.sample(replication)
        staged = StagedPanel(panel, stages, np.arange(stages.starts[0]))
        each = sequential_cells(staged, list(VARIANTS.values()))
        for name, cells in zip(VARIANTS, each, strict=True):
            row = overall_effect(staged, cells, 0.95)
            if isinstance(
                case, Simulated
            ):  # trimming changes the cohorts' shares, and so the truth
                sizes = stages.treated_weight(panel.weights * cells.support.kept).sum(axis=0)
                truth = np.average(case.truths(stages.event_times()), weights=sizes)
            centred = {column: row[column] - truth for column in ("att", "ci_low", "ci_high")}
            yield {"replication": replication, "estimator": name} | row | centred


def by_design(replications: int) -> pd.DataFrame:
    draws = run("support", errors, [*REAL, *SIMULATED], replications)
    table = performance(draws, ["estimator", "case"]).set_index(["estimator", "case"])
    plain, trimmed = (table.loc[name] for name in VARIANTS)
    return plain[["replications", "coverage", "warned", "missed_unwarned"]].assign(
        trimmed_coverage=trimmed["coverage"], trimmed_share=trimmed["trimmed_share"]
    )


def summary(designs: pd.DataFrame) -> pd.Series:
    """Means over the designs, each with the worst in parentheses."""
    worst = {"coverage": "min", "trimmed_coverage": "min"}
    worst |= dict.fromkeys(("trimmed_share", "warned", "missed_unwarned"), "max")
    percent = 100 * designs
    return pd.Series(
        {n: f"{percent[n].mean():.0f} ({percent[n].agg(f):.0f})" for n, f in worst.items()}
    )


def main(replications: int) -> None:
    table = by_design(replications)
    table.to_csv(DOCS / "support.csv", float_format="%.3g")
    real = table.loc[[case.name for case in REAL]]
    panels = real.groupby([case.panel for case in REAL], sort=False).apply(summary)
    print(*markdown(pd.concat([panels, summary(real).to_frame("all").T])), "", sep="\n")
    simulated = 100 * table.drop(real.index)[panels.columns]
    print(*markdown(simulated.map("{:.0f}".format)), "", sep="\n")
    print(
        "Real designs that cover under 90%:", (real.filter(like="coverage") < 0.9).sum(), sep="\n"
    )
    print(
        "Over 10% of unwarned misses:", table.query("missed_unwarned > 0.1").to_string(), sep="\n"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    main(**vars(parser.parse_args()))
