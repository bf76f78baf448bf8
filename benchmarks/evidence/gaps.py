"""What gaps cost under `missing="keep"`: the table in docs/evidence.md.

It needs the income panel, in the folder DYNSEL_TEST_DATA, and saves as comparison.py does.
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from dynsel.estimators.placebo.performance import performance
from dynsel.panel.cohorts import assign_stages
from dynsel.panel.history import with_history
from dynsel.replication.simulations.experiments import PAPER

from benchmarks.evidence.alarms import PARALLEL
from benchmarks.evidence.batches import Rows, markdown, our_rows, run
from benchmarks.evidence.cases import SEED, Real, Sample, Simulated, overall_errors
from benchmarks.evidence.comparison import NAMES

METHODS, WHOLE = ("sequential", "paper", "did"), "None"


def patterns(outcomes: np.ndarray, start: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Masks of the outcomes that go missing. `start` is the first adoption's position."""
    chance, times = rng.random(outcomes.shape), np.arange(outcomes.shape[1])
    relative = outcomes - outcomes.mean(axis=0)
    low = -relative / relative.std()
    entry = rng.integers(1, start, len(chance)) * (rng.random(len(chance)) < 0.3)
    leaves = chance < 0.02 * np.exp(np.roll(low, 1, axis=1) - 0.5)  # after a low outcome
    return {
        WHOLE: chance < 0,
        "10% at random": chance < 0.1,
        "30% enter late": times < entry[:, None],
        "Attrition after low outcomes": np.logical_or.accumulate(leaves & (times >= start - 5), 1),
        "Low outcomes go unreported": chance < expit(2 * low - 3.4),
    }


@dataclass(frozen=True)
class Gappy:
    name: str
    case: Real | Simulated

    def rows(self, replication: int) -> Rows:
        whole, stages, truth, arguments = self.case.sample(replication)
        whole = replace(whole, adoption=stages.cohort_of_unit())
        rng = np.random.default_rng([SEED, replication])
        for pattern, gone in patterns(whole.outcomes, stages.starts[0], rng).items():
            gappy = replace(whole, outcomes=np.where(gone, np.nan, whole.outcomes))
            panel, _ = with_history(gappy, None, None)
            kept = Sample(panel, assign_stages(panel, None), truth, arguments)
            shares = {"kept": len(panel.units) / len(gone), "complete": 1 - gone.any(axis=1).mean()}
            yield from (row | shares | {"gaps": pattern} for row in overall_errors(kept, METHODS))


CASES = [
    Gappy("Additive", Simulated(PAPER[0])),
    Gappy("Staggered, parallel trends", Simulated(replace(PARALLEL, horizons=((0, 2),)))),
    Gappy("County income", Real("income", "one cohort", False, "both")),
]


def table(rows: pd.DataFrame) -> pd.DataFrame:
    """RMSE as a multiple of the whole panel's (coverage). Its own is times 100."""
    keys = ["case", "gaps", "estimator"]
    figures = performance(rows, keys).set_index(keys)
    whole = figures.groupby(["case", "estimator"])["rmse"].transform("first")
    cells = [
        (f"{100 * r.rmse:.2f}" if r.Index[1] == WHOLE else f"{r.rmse / base:.2f}×")
        + f" ({100 * r.coverage:.1f})"
        for r, base in zip(figures.itertuples(), whole, strict=True)
    ]
    units = rows.groupby(keys[:2], sort=False)[["complete", "kept"]].mean().map("{:.0%}".format)
    return units.join(pd.Series(cells, figures.index).unstack(sort=False).rename(columns=NAMES))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    print(
        *markdown(table(run("gaps", our_rows, CASES, parser.parse_args().replications))), sep="\n"
    )
