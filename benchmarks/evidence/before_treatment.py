"""How often the sequential estimator's test before treatment rejects: see docs/evidence.md."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

import dynsel

from benchmarks.evidence.batches import Rows, markdown, our_rows, run

PERIODS = 16
REPLICATIONS = 200
SEED = 3817
CASTLE = {10: 1, 11: 13, 12: 4, 13: 2, 14: 1}  # the sizes of the castle-doctrine laws' cohorts
LARGE = {11: 120, 14: 120}


@dataclass(frozen=True)
class Design:
    """Outcomes are a trait plus persistent noise, and treatment has no effect.

    Who adopts follows `selection`: "nothing", the last "outcome", the "trait" or the last "shock".
    If `weighted`, the weights are lognormal, and a unit's variance goes with one over its weight.
    """

    name: str
    units: int
    cohorts: dict[int, int]  # how many units adopt in each period
    selection: str = "nothing"
    weighted: bool = False

    def table(self, replication: int) -> pd.DataFrame:
        rng = np.random.default_rng([SEED, self.units, replication])
        weights = rng.lognormal(size=self.units) if self.weighted else np.ones(self.units)
        trait = rng.normal(size=self.units)
        noise = rng.normal(size=(self.units, PERIODS)) / np.sqrt(weights)[:, None]
        for period in range(1, PERIODS):
            noise[:, period] += 0.5 * noise[:, period - 1]

        adoption = np.zeros(self.units, int)
        for start, size in self.cohorts.items():
            last = noise[:, start - 2]  # periods count from 1
            reasons = {"nothing": 0, "outcome": -(trait + last), "trait": trait, "shock": -last}
            keenness = reasons[self.selection] + rng.logistic(size=self.units)
            keenness[adoption > 0] = -np.inf
            adoption[np.argsort(keenness)[-size:]] = start

        units = pd.DataFrame({"id": range(self.units), "g": adoption, "w": weights})
        table = units.merge(pd.DataFrame({"t": range(1, PERIODS + 1)}), how="cross")
        return table.assign(y=(trait[:, None] + noise).ravel())

    def rows(self, replication: int) -> Rows:
        warnings.simplefilter("ignore", dynsel.PanelWarning)
        table = self.table(replication)
        fit = dynsel.sequential(table, "y", "id", "t", "g", weights="w", history_check=False)
        singles = fit.pre_treatment(by_event_time=True)["p_value"]
        yield {
            "One event time": (singles < 0.05).mean(),
            "The joint test": float(fit.pre_treatment_test()["p_value"][0] < 0.05),
            "The overall effect": float(fit.overall()["p_value"][0] < 0.05),
        }


if __name__ == "__main__":
    cases = [
        Design("600 units, at random", 600, LARGE),
        Design("50 states, at random", 50, CASTLE),
        Design("50 weighted states, at random", 50, CASTLE, weighted=True),
        Design("600 units, on the last outcome", 600, LARGE, "outcome"),
        Design("600 units, on a trait", 600, LARGE, "trait"),
        Design("600 units, on the last shock", 600, LARGE, "shock"),
    ]
    found = run("before_treatment", our_rows, cases, REPLICATIONS)
    print(*markdown((100 * found.groupby("case", sort=False).mean()).round(1)), sep="\n")
