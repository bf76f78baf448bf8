"""Measure the size and the power of `dynsel.selection`: a table of docs/evidence.md."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

import dynsel

from benchmarks.evidence.batches import Rows, markdown, our_rows, run

PERIODS = 12
REPLICATIONS = 200
PERSISTENCE = 0.5  # of the noise
TREND = 0.15  # the standard deviation of the units' own slopes, where adoption follows those


@dataclass(frozen=True)
class Design:
    """A panel whose outcome is a lasting trait plus persistent noise, each of variance 1.

    The clusters with the highest sum of a logistic draw and what adoption `follows` adopt. With
    several units to a cluster, the noise is half the cluster's and half the unit's own.
    """

    panel: str
    clusters: int
    cohorts: dict[int, int]  # how many clusters adopt in each period
    follows: str
    cluster_size: int = 1
    uncorrected: bool = False  # whether to test with `small_sample=False` too

    @property
    def name(self) -> str:
        return f"{self.panel}, {self.follows}"

    def table(self, replication: int) -> pd.DataFrame:
        """Simulate one panel. The logits read no treated outcome, so it needs no effect."""
        rng = np.random.default_rng([38, self.clusters, len(self.cohorts), replication])
        trait = rng.normal(size=self.clusters)
        trend = rng.normal(size=self.clusters)
        noise = _noise(rng, self.clusters)
        adoption = np.full(self.clusters, np.inf)
        for start, count in self.cohorts.items():
            pulls = {"nothing": 0, "trait": trait, "dip": -noise[:, start - 1], "trend": trend}
            keenness = pulls[self.follows] + rng.logistic(size=self.clusters)
            adoption[np.argsort(np.where(adoption < np.inf, np.inf, -keenness))[:count]] = start

        cluster = np.repeat(range(self.clusters), self.cluster_size)
        if self.cluster_size > 1:
            noise = (noise[cluster] + _noise(rng, len(cluster))) / np.sqrt(2)
        outcomes = trait[cluster, None] + noise
        if self.follows == "trend":
            outcomes += TREND * trend[cluster, None] * np.arange(PERIODS)
        unit, period = np.indices(outcomes.shape).reshape(2, -1)
        keys = {"id": unit, "t": period, "c": cluster[unit], "g": adoption[cluster[unit]]}
        return pd.DataFrame(keys | {"y": outcomes.ravel()})

    def rows(self, replication: int) -> Rows:
        """Yield the terms' p-values in one panel."""
        warnings.simplefilter("ignore", dynsel.PanelWarning)
        table = self.table(replication)
        cluster = "c" if self.cluster_size > 1 else None
        for corrected in [True, False] if self.uncorrected else [True]:
            found = dynsel.selection(
                table, "y", "id", "t", "g", cluster=cluster, small_sample=corrected
            )
            follows = self.follows if corrected else f"{self.follows} (uncorrected)"
            p_values = found.slopes.set_index("term")["p_value"]
            yield {"Panel": self.panel, "Adoption follows": follows} | p_values.to_dict()


def _noise(rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw stationary AR(1) noise of variance 1, as an array (count, periods)."""
    noise = rng.normal(size=(count, PERIODS))
    for period in range(1, PERIODS):
        noise[:, period] *= np.sqrt(1 - PERSISTENCE**2)
        noise[:, period] += PERSISTENCE * noise[:, period - 1]
    return noise


def rejections(p_values: pd.Series) -> str:
    """Give the percentage of all panels that reject at 5%."""
    return f"{100 * (p_values < 0.05).mean():.1f}"


if __name__ == "__main__":
    castle = {5: 1, 6: 13, 7: 4, 8: 2, 9: 1}  # the cohorts of the castle-doctrine laws
    rules = ("trait", "dip", "trend")
    cases = [
        *(Design("1,000 units", 1000, {7: 200, 9: 200}, rule) for rule in ("nothing", *rules)),
        Design("50 states, 21 adopt", 50, castle, "nothing", uncorrected=True),
        *(Design("50 states, 21 adopt", 50, castle, rule) for rule in rules),
        Design("50 states, 4 adopt", 50, {6: 2, 8: 2}, "nothing", uncorrected=True),
        Design("50 states, 4 adopt", 50, {6: 2, 8: 2}, "dip"),
        Design("20 clusters of 10, 8 adopt", 20, {7: 4, 9: 4}, "nothing", 10, uncorrected=True),
    ]
    found = run("selection", our_rows, cases, REPLICATIONS).drop(columns="case")
    by_design = found.groupby(["Panel", "Adoption follows"], sort=False)
    print(*markdown(by_design.agg(rejections)), sep="\n")
    print(f"Tests without a p-value: {found.isna().sum(axis=None)}")
