"""The designs of docs/evidence.md: fake adoptions on real panels, and simulated panels."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.estimators.placebo.defaults import RULES
from dynsel.estimators.placebo.trial import Trials, cells_by_estimator
from dynsel.estimators.placebo.untreated import MOST_HIDDEN, Untreated, part_of
from dynsel.estimators.registry import chosen
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.replication.simulations.designs import Design, true_effect
from dynsel.replication.simulations.experiments import BEYOND, PAPER
from dynsel.results.inference.effects import Effects

from benchmarks.evidence import rivals
from benchmarks.evidence.batches import Rows
from benchmarks.evidence.harder import CURVED, TRAIT_ONLY, TWO_TRAITS
from benchmarks.public import public_path

SEED, SPLITS = int(os.environ.get("DYNSEL_EVIDENCE_SEED", 0)), 5
UNITS, PERIODS = 1000, 23
FILES = {
    "income": "county_income.csv",
    "retail": "walmart.csv",
    "births": "swiss_births.csv.gz",
    "votes": "county_votes.csv.gz",
    "wages": "nlsy_wages.csv.gz",
    "juice": "orange_juice.csv.gz",
    "buses": "bus_boardings.csv.gz",
}
WEIGHTED = ("income", "retail", "births", "votes")
# How many periods before the end each cohort starts, and its share of the units.
SHAPES = {"one cohort": {5: 0.25}, "staggered": {9: 0.12, 7: 0.12, 5: 0.12}}


class Sample(NamedTuple):
    panel: Panel
    stages: Stages
    truth: float  # of the overall effect
    arguments: dict  # for the estimators


def public_file(name: str) -> pd.DataFrame:
    return pd.read_csv(public_path(name))


@cache
def public_panel(name: str) -> Panel:
    """Its never-treated units."""
    table = public_file(FILES[name])
    if name == "retail":
        table = table.query("g > 1999")
        return build_panel(table, "log_retail_emp", "fips", "year", "g", weights="total_pop")
    weights = "weight" if name in WEIGHTED else None
    return build_panel(table.assign(g=0), "y", "unit", "time", "g", weights=weights)


@dataclass(frozen=True)
class Real:
    """A placebo. A panel that has more units or periods is sampled anew in each replication."""

    panel: str
    shape: str
    weighted: bool
    rule: str

    @property
    def name(self) -> str:
        return f"{self.panel}, {self.shape}, {'un' * (not self.weighted)}weighted, {self.rule}"

    def sample(self, replication: int) -> Sample:
        trials = Trials(self._untreated(replication), [], {"seed": SEED})
        stages, seed = trials.draw(self.rule, replication)
        return Sample(trials.visible(self.rule).panel, stages, 0.0, {"seed": seed})

    def _untreated(self, replication: int) -> Untreated:
        whole, rng = public_panel(self.panel), np.random.default_rng([SEED, replication, UNITS])
        count = min(len(whole.periods), PERIODS + MOST_HIDDEN * (self.rule == "hidden"))
        first = rng.integers(len(whole.periods) - count + 1)
        units = rng.permutation(len(whole.units))[: UNITS * (2 if self.rule == "rare" else 1)]
        panel = part_of(whole, np.sort(units), slice(first, first + count))
        if not self.weighted:
            panel = replace(panel, weights=np.ones(len(units)))
        starts = count - np.array(list(SHAPES[self.shape]))
        shares = np.array(list(SHAPES[self.shape].values()))
        return Untreated(panel, np.arange(starts[0]), starts, starts, shares)


@dataclass(frozen=True)
class Simulated:
    design: Design

    @property
    def name(self) -> str:
        return self.design.name

    def sample(self, replication: int) -> Sample:
        draw = self.design.draw(SEED, replication)
        sizes = draw.stages.treated_weight(draw.panel.weights).sum(axis=0)
        truth = np.average(self.truths(draw.stages.event_times()), weights=sizes)
        arguments = {"seed": draw.split_seed, "lags": self.design.lags}
        return Sample(draw.panel, draw.stages, truth, arguments)

    def truths(self, event_times: np.ndarray) -> np.ndarray:
        return np.array([true_effect(self.design, (time, time)) for time in event_times])


_KINDS = [(panel, shape, False) for panel, shape in product(FILES, SHAPES)]
_KINDS += [(panel, "one cohort", True) for panel in WEIGHTED]
REAL = [
    Real(panel, shape, weighted, rule)
    for (panel, shape, weighted), rule in product(_KINDS, RULES)
    if rule != "rare" or (shape == "one cohort" and not weighted)
]
_SHORT = [design for design in PAPER if design.history == 20]
SIMULATED = [Simulated(d) for d in (*_SHORT, *BEYOND, TWO_TRAITS, TRAIT_ONLY, CURVED)]


def cells_of(sample: Sample, methods: Sequence[str], **changes: object) -> dict[str, Effects]:
    """The cells of each of dynsel's methods among these, by its label."""
    staged = StagedPanel(sample.panel, sample.stages, np.arange(sample.stages.starts[0]))
    entries = chosen([key for key in methods if key != "synthetic"], ["not_yet_treated"])
    return cells_by_estimator(staged, entries, {"splits": SPLITS} | sample.arguments | changes)


def overall_errors(sample: Sample, methods: Sequence[str], **changes: object) -> Rows:
    """Each method's overall effect, as if the true one were zero."""
    panel, weight = sample.panel, sample.stages.treated_weight(sample.panel.weights)
    rows = {}
    for name, effects in cells_of(sample, methods, **changes).items():
        kept = effects.estimable()
        rows[name] = effects.take(kept).pool(weight[:, kept]).table(panel.clusters, 0.95).iloc[0]
    if "synthetic" in methods:
        rows[rivals.LABEL] = rivals.synthetic_did(panel, sample.stages)
    for name, row in rows.items():
        errors = {column: row[column] - sample.truth for column in ("att", "ci_low", "ci_high")}
        yield {"estimator": name, "se": row["se"]} | errors


def errors_of(methods: Sequence[str], case: Real | Simulated, replications: range) -> Rows:
    for replication in replications:
        rows = overall_errors(case.sample(replication), methods)
        yield from ({"replication": replication} | row for row in rows)
