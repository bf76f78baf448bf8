"""How often the joint tests reject when they should not: a table of docs/evidence.md."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

import dynsel

from benchmarks.evidence.batches import Rows, markdown, our_rows, run

UNITS, PERIODS, REPLICATIONS = 600, 16, 400
ROLES = ("y", "id", "t", "g")


@dataclass(frozen=True)
class Null:
    """Three cohorts adopt at random, with one same effect. Three groups cut across the clusters.

    With `clusters`, those adopt whole, and their shocks are half as large as a unit's own.
    """

    name: str
    clusters: int | None = None

    def table(self, replication: int) -> pd.DataFrame:
        rng, count = np.random.default_rng([0, replication]), self.clusters or UNITS
        cluster, times = np.arange(UNITS) % count, np.arange(1, PERIODS + 1)
        adoption = rng.permutation(np.resize([10, 12, 14, 0, 0], count))[cluster]
        shocks = rng.normal(size=(UNITS, PERIODS)) + rng.normal(0, 0.5, (count, PERIODS))[cluster]
        for period in range(1, PERIODS):
            shocks[:, period] += 0.5 * shocks[:, period - 1]
        treated = (adoption[:, None] > 0) & (times >= adoption[:, None])
        outcomes = rng.normal(size=(UNITS, 1)) + shocks + treated
        units = {
            "id": range(UNITS),
            "g": adoption,
            "c": cluster,
            "kind": rng.integers(3, size=UNITS),
        }
        table = pd.DataFrame(units).merge(pd.DataFrame({"t": times}), how="cross")
        return table.assign(y=outcomes.ravel())

    def rows(self, replication: int) -> Rows:
        warnings.simplefilter("ignore", dynsel.PanelWarning)
        table = self.table(replication)
        for name, estimator, options in [
            ("DiD", dynsel.did, {}),
            ("DiD, `small_sample`", dynsel.did, {"small_sample": True}),
            ("Sequential (ours)", dynsel.sequential, {"history_check": False}),
        ]:
            fit = estimator(table, *ROLES, cluster="c", **options)
            groups = dynsel.by_group(estimator, table, "kind", *ROLES, cluster="c", **options)
            tests = {"Equal cohorts": fit.cohort_test(), "Equal groups": groups.test()}
            if fit.has("pre_treatment"):
                tests["Before treatment"] = fit.pre_treatment_test()
            yield {"estimator": name} | {n: float(t["p_value"][0] < 0.05) for n, t in tests.items()}


if __name__ == "__main__":
    cases = [Null("600 units"), Null("20 clusters", 20)]
    rejected = run("joint", our_rows, cases, REPLICATIONS).groupby(
        ["case", "estimator"], sort=False
    )
    print(*markdown(rejected.mean().map("{:.1%}".format).replace("nan%", "")), sep="\n")
