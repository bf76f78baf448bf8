"""How often the bounds cover when adopters foresee the next shock: a table of docs/evidence.md."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import dynsel

from benchmarks.evidence.batches import Rows, markdown, our_rows, run

PERIODS = 13  # adoption is in the last, so the overall effect is that at event time 0
ADOPTING = 0.3  # of the units
MAGNITUDES = (0, 1, 2)
REPLICATIONS = 200

ESTIMATORS = {
    "DiD": dynsel.did,
    "Sequential (ours)": partial(dynsel.sequential, history_check=False),
}


@dataclass(frozen=True)
class Foresight:
    """Units adopt on a low last shock, and on a low next one that no estimator can see.

    An outcome is a unit's own level, plus standard normal shocks that halve each period. The true
    effect is zero. `on_last` and `on_next` weigh the two shocks against standard logistic noise.
    """

    units: int
    on_last: float
    on_next: float

    @property
    def name(self) -> str:
        return f"{self.units} units, last {self.on_last:g}, next {self.on_next:g}"

    def table(self, replication: int) -> pd.DataFrame:
        rng = np.random.default_rng([38, self.units, replication])
        shocks = rng.normal(size=(self.units, PERIODS))
        index = self.on_last * shocks[:, -2] + self.on_next * shocks[:, -1]
        index += rng.logistic(size=self.units)
        adopts = index < np.quantile(index, ADOPTING)
        outcomes = shocks.copy()
        for period in range(1, PERIODS):
            outcomes[:, period] += 0.5 * outcomes[:, period - 1]
        outcomes += rng.normal(size=(self.units, 1))
        units = pd.DataFrame({"id": range(self.units), "g": np.where(adopts, PERIODS, 0)})
        table = units.merge(pd.DataFrame({"t": range(1, PERIODS + 1)}), how="cross")
        return table.assign(y=outcomes.ravel())

    def rows(self, replication: int) -> Rows:
        warnings.simplefilter("ignore", dynsel.PanelWarning)
        table = self.table(replication)
        for name, estimator in ESTIMATORS.items():
            bounds = estimator(table, "y", "id", "t", "g").bounds(MAGNITUDES)
            for row in bounds.to_dict("records"):
                yield {
                    "estimator": name,
                    "m": row["m"],
                    "covers": row["ci_low"] <= 0 <= row["ci_high"],
                    "width": row["ci_high"] - row["ci_low"],
                }


def coverage_and_width(draws: pd.DataFrame) -> str:
    """Give the percentage of intervals that cover, and their mean width in parentheses."""
    return f"{100 * draws['covers'].mean():.0f} ({draws['width'].mean():.1f})"


if __name__ == "__main__":
    selections = [(1, 0.5), (1, 1), (0, 1)]
    cases = [Foresight(units, *weights) for units in (50, 500) for weights in selections]
    found = run("foresight", our_rows, cases, REPLICATIONS)
    cells = found.groupby(["case", "estimator", "m"], sort=False).apply(coverage_and_width)
    table = cells.unstack(["estimator", "m"]).loc[[case.name for case in cases]]
    table.columns = [f"{estimator}, m = {m:g}" for estimator, m in table.columns]
    print(*markdown(table), sep="\n")
