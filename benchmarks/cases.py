"""The designs of docs/evidence.md, and a way to run them that saves each batch as it ends."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dynsel.estimator.settings import Settings
from dynsel.inference.effects import Effects
from dynsel.inference.simultaneous import largest_t_draws, with_bands
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.placebos.defaults import METHODS, RULES
from dynsel.placebos.trial import Trials, compared
from dynsel.placebos.untreated import Untreated, part_of
from dynsel.registry import chosen
from dynsel.runtime.table_files import read_parquet, write_parquet
from dynsel.runtime.threads import limit_threads
from dynsel.simulations.designs import Design, true_effect
from dynsel.simulations.experiments import BEYOND, PAPER

from alarms import CLUSTERED
from harder import CURVED, FEW_ADOPTERS, TRAIT_ONLY, TWO_TRAITS

FOLDER, SEED, SPLITS, BATCH = Path("data/processed/evidence"), 0, 10, 25
UNITS, PERIODS = 1000, 23
SHAPES = {"one cohort": ([18], [0.25]), "staggered": ([14, 16, 18], [0.12] * 3)}  # starts, shares
ENTRIES = chosen(METHODS, ["not_yet_treated"])

Rows = Iterator[dict[str, Any]]


class Sample(NamedTuple):
    panel: Panel
    stages: Stages
    truth: float  # of the overall effect


@cache
def public_panel(name: str) -> Panel:
    """Its never-treated units."""
    folder = Path(os.environ["DYNSEL_TEST_DATA"])
    if name == "income":
        table = pd.read_csv(folder / "county_income.csv").assign(g=0)
        return build_panel(table, "y", "unit", "time", "g", weights="weight")
    table = pd.read_csv(folder / "walmart.csv").query("g > 1999")
    return build_panel(table, "log_retail_emp", "fips", "year", "g", weights="total_pop")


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
        trials = self._trials(replication)
        return Sample(trials.untreated.panel, trials.draw(self.rule, replication)[0], 0.0)

    def rows(self, replication: int) -> Rows:
        return self._trials(replication).estimates(self.rule, replication)

    def _trials(self, replication: int) -> Trials:
        whole, rng = public_panel(self.panel), np.random.default_rng([SEED, replication, UNITS])
        first = rng.integers(len(whole.periods) - PERIODS + 1)
        units = np.sort(rng.permutation(len(whole.units))[:UNITS])
        panel = part_of(whole, units, slice(first, first + PERIODS))
        if not self.weighted:
            panel = replace(panel, weights=np.ones(len(units)))
        starts, shares = map(np.array, SHAPES[self.shape])
        untreated = Untreated(panel, np.arange(starts[0]), starts, starts, shares)
        return Trials(untreated, ENTRIES, {"splits": SPLITS, "seed": SEED})


@dataclass(frozen=True)
class Simulated:
    design: Design

    @property
    def name(self) -> str:
        return self.design.name

    def sample(self, replication: int) -> Sample:
        panel, stages, *_ = self.design.draw(SEED, replication)
        sizes = stages.treated_weight(panel.weights).sum(axis=0)
        return Sample(panel, stages, np.average(self._truth(stages.event_times()), weights=sizes))

    def rows(self, replication: int) -> Rows:
        cells = self._effects(replication, Settings(splits=SPLITS))
        for row in overall_errors(cells, self.sample(replication)):
            yield {"replication": replication} | row

    def _effects(self, replication: int, settings: Settings) -> dict:
        panel, stages, _, seed = self.design.draw(SEED, replication)
        settings = replace(settings, lags=self.design.lags, seed=seed)
        return every_estimator(panel, stages, np.arange(stages.starts[0]), settings)

    def _truth(self, event_times: np.ndarray) -> np.ndarray:
        return np.array([true_effect(self.design, (time, time)) for time in event_times])


class Small(Simulated):
    """The event study's coverage at the default splits, with and without `small_sample`."""

    def rows(self, replication: int) -> Rows:
        panel, stages, _ = self.sample(replication)
        times, weight = stages.event_times(), stages.treated_weight(panel.weights)
        truth = self._truth(np.unique(times))
        for name, cells in self._effects(replication, Settings(small_sample=True)).items():
            corrected = cells.by_event_time(np.unique(times), times, weight)
            for path in (replace(corrected, shares=None), corrected):
                table = path.table(panel.clusters, 0.95)
                table = with_bands(table, *largest_t_draws(path.deviations(panel.clusters)), 0.95)
                yield {
                    "estimator": name,
                    "small_sample": path is corrected,
                    "interval": ((table["ci_low"] <= truth) & (truth <= table["ci_high"])).mean(),
                    "band": ((table["band_low"] <= truth) & (truth <= table["band_high"])).all(),
                }


REAL = [Real(*case) for case in product(("income", "retail"), SHAPES, (False, True), RULES)]
_SHORT = [design for design in PAPER if design.history == 20]
SIMULATED = [Simulated(d) for d in (*_SHORT, *BEYOND, TWO_TRAITS, TRAIT_ONLY, CURVED)]
SMALL = [Small(FEW_ADOPTERS), Small(CLUSTERED[2])]


def run(
    kind: str, work: Callable[[Any, range], Iterable[dict]], cases: Sequence, replications: int
) -> pd.DataFrame:
    """The rows that `work` gives for every case. Only the batches not yet saved are computed."""
    jobs = product(range(0, replications, BATCH), cases)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        batches = pool.map(partial(_batch, kind, work), *zip(*jobs, strict=True))
        return pd.concat(batches, ignore_index=True)


def _batch(kind: str, work: Callable, first: int, case: Any) -> pd.DataFrame:
    path = FOLDER / kind / f"{case.name.replace(', ', '_').replace(' ', '_')}_{first}.parquet"
    if not path.exists():
        limit_threads(1)
        with threadpool_limits(1):
            rows = pd.DataFrame(work(case, range(first, first + BATCH)))
        write_parquet(rows.assign(case=case.name), path)
    return read_parquet(path)


def every_estimator(
    panel: Panel, stages: Stages, history: np.ndarray, settings: Settings
) -> dict[str, Effects]:
    return compared(StagedPanel(panel, stages, history), ENTRIES, vars(settings))


def overall_errors(cells: dict[str, Effects], sample: Sample) -> Rows:
    """Each estimator's overall effect, as if the true one were zero."""
    panel, stages, truth = sample
    for name, effects in cells.items():
        kept, weight = effects.estimable(), stages.treated_weight(panel.weights)
        overall = effects.take(kept).pool(weight[:, kept]).table(panel.clusters, 0.95).iloc[0]
        errors = dict(overall[["att", "ci_low", "ci_high"]] - truth)
        yield {"estimator": name, "se": overall["se"]} | errors


def our_rows(case: Any, replications: range) -> list[dict[str, Any]]:
    return [row for replication in replications for row in case.rows(replication)]


def markdown(table: pd.DataFrame) -> Iterator[str]:
    rows = table.reset_index()
    for cells in (rows.columns, ["---"] * rows.shape[1], *rows.to_numpy()):
        yield f"| {' | '.join(map(str, cells))} |"
