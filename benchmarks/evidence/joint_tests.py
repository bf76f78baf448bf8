"""How often the joint tests reject when they should not: a table of docs/evidence.md."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import dynsel

from benchmarks.evidence.batches import Rows, markdown, our_rows, run

UNITS = 600
PERIODS = 16
STATES = 50
YEARS = 11
REPLICATIONS = 300
ROLES = ("y", "id", "t", "g")
TREND = 1.0  # a year, in standard deviations of a median state's shock

ESTIMATORS = {
    "DiD": dynsel.did,
    "Sequential (ours)": partial(dynsel.sequential, history_check=False),
}


@dataclass(frozen=True)
class Null:
    """Three cohorts adopt at random, with one same effect. Three groups cut across the clusters.

    With `clusters`, those adopt whole, and their shocks are half as large as a unit's own.
    """

    name: str
    clusters: int | None = None

    def table(self, replication: int) -> pd.DataFrame:
        rng, count = np.random.default_rng([4, replication]), self.clusters or UNITS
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
        for name, estimator in ESTIMATORS.items():
            yield {"estimator": name} | p_values(estimator, table, cluster="c")


@dataclass(frozen=True)
class States:
    """Fifty states in two groups adopt at random, with one same effect.

    If `weighted`, their populations are lognormal and are the weights, and a state's variance goes
    with one over its population. The rule for few clusters was not chosen on these seeds.
    """

    name: str
    cohorts: dict[int, int]  # how many states adopt in each year
    weighted: bool = False

    def table(self, replication: int) -> pd.DataFrame:
        rng = np.random.default_rng([3, replication])
        dates = np.repeat(list(self.cohorts), list(self.cohorts.values()))
        adoption = np.pad(dates, (0, STATES - len(dates)))
        people = rng.lognormal(size=STATES) if self.weighted else np.ones(STATES)
        shocks = rng.normal(size=(STATES, YEARS)) / np.sqrt(people)[:, None]
        for year in range(1, YEARS):
            shocks[:, year] += 0.5 * shocks[:, year - 1]
        units = {"id": range(STATES), "g": adoption, "w": people, "kind": np.arange(STATES) % 2}
        table = pd.DataFrame(units).merge(pd.DataFrame({"t": range(1, YEARS + 1)}), how="cross")
        return table.assign(y=shocks.ravel() + table["g"].between(1, table["t"]))

    def rows(self, replication: int) -> Rows:
        warnings.simplefilter("ignore", dynsel.PanelWarning)
        table = self.table(replication)
        trending = table.assign(y=table["y"] + TREND * table["t"] * (table["g"] > 0))
        power = dynsel.did(trending, *ROLES, weights="w").pre_treatment_test()["p_value"][0]
        for name, estimator in ESTIMATORS.items():
            row = {"estimator": name} | p_values(estimator, table, weights="w")
            yield row | ({"Power": power} if name == "DiD" else {})
        paper = dynsel.estimate(table, *ROLES, weights="w", splits=3)
        tests = {"Equal cohorts": paper.cohort_test(), "Before treatment": paper.balance_test()}
        yield {"estimator": "The paper's"} | {n: test["p_value"][0] for n, test in tests.items()}


def p_values(estimator: Callable, table: pd.DataFrame, **options: str) -> dict[str, float]:
    """Run each test that an estimator has, with its default settings."""
    fit = estimator(table, *ROLES, **options)
    groups = dynsel.by_group(estimator, table, "kind", *ROLES, **options)
    tests = {"Equal cohorts": fit.cohort_test(), "Equal groups": groups.test()}
    if fit.estimator.is_benchmark:  # `before_treatment` measures the sequential estimator
        tests["Before treatment"] = fit.pre_treatment_test()
        tests["The same, by cohort"] = fit.pre_treatment_test(by_event_time=False)
    return {name: test["p_value"][0] for name, test in tests.items()}


def rejections(p: pd.Series) -> str:
    """Give the percentage that reject at 5%, among the panels that have a p-value."""
    return f"{100 * (p.dropna() < 0.05).mean():.1f}" if p.notna().any() else ""


if __name__ == "__main__":
    castle = {6: 1, 7: 13, 8: 4, 9: 2, 10: 1}  # the cohorts of the castle-doctrine laws
    cases = [
        Null("600 units"),
        Null("20 clusters", 20),
        States("Castle", castle),
        States("Castle, weighted", castle, weighted=True),
        States("Ones and twos, weighted", {5: 2, 6: 1, 7: 2, 8: 1, 9: 2, 10: 1}, weighted=True),
    ]
    found = run("joint_p_values", our_rows, cases, REPLICATIONS)
    print(*markdown(found.groupby(["case", "estimator"], sort=False).agg(rejections)), sep="\n")
