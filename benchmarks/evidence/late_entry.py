"""The sequential estimator's coverage when units enter late: the table in docs/evidence.md.

It needs the public panels, in DYNSEL_TEST_DATA, and saves as comparison.py does.
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dynsel.estimators.placebo.performance import performance
from dynsel.estimators.placebo.trial import overall_effect
from dynsel.estimators.sequential.cells import sequential_cells
from dynsel.estimators.sequential.entry import staged_panel
from dynsel.replication.simulations.experiments import BEYOND

from benchmarks.evidence.batches import Rows, markdown, our_rows, run
from benchmarks.evidence.cases import SEED, Real, Simulated

LATE_SHARE, MIN_HISTORY = 0.5, 5


@dataclass(frozen=True)
class Late:
    """Half of the units' data start at any time from 9 periods before the first cohort."""

    name: str
    case: Real | Simulated

    def rows(self, replication: int) -> Rows:
        whole, stages, truth, _ = self.case.sample(replication)
        whole = replace(whole, adoption=stages.cohort_of_unit())
        rng, count = np.random.default_rng([SEED, replication]), len(whole.units)
        first = rng.integers(stages.starts[0] - 9, stages.starts[-1] - MIN_HISTORY + 1, count)
        first *= rng.random(count) < LATE_SHARE
        gone = np.arange(len(whole.periods)) < first[:, None]
        late = replace(whole, outcomes=np.where(gone, np.nan, whole.outcomes))
        ways = {"Whole panel": (whole, None), "Without": (late, None), "With": (late, MIN_HISTORY)}
        for name, (panel, min_history) in ways.items():
            staged = staged_panel(panel, None, None, min_history)
            row = overall_effect(staged, sequential_cells(staged, [{}])[0], 0.95)
            if isinstance(self.case, Simulated):
                sizes = staged.stages.treated_weight(staged.panel.weights).sum(axis=0)
                truth = np.average(self.case.truths(stages.event_times()), weights=sizes)
            row |= {column: row[column] - truth for column in ("att", "ci_low", "ci_high")}
            yield row | {"estimator": name, "kept": len(staged.panel.units) / count}


CASES = [
    Late("Staggered", Simulated(BEYOND[0])),
    *(Late(name, Real(name, "staggered", False, "both")) for name in ("income", "births", "votes")),
]


def table(rows: pd.DataFrame) -> pd.DataFrame:
    """The share of the units kept / the RMSE over the whole panel's / the coverage."""
    keys = ["case", "estimator"]
    figures = performance(rows, keys).set_index(keys).assign(kept=rows.groupby(keys)["kept"].mean())
    figures["ratio"] = figures["rmse"] / figures.groupby("case")["rmse"].transform("first")
    cells = [f"{r.kept:.0%} / {r.ratio:.2f} / {r.coverage:.0%}" for r in figures.itertuples()]
    return pd.Series(cells, figures.index).unstack(sort=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    rows = run("late_entry", our_rows, CASES, parser.parse_args().replications)
    print(*markdown(table(rows)), sep="\n")
