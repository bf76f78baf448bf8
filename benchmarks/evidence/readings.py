"""Other readings of DR2's bandwidth search, against the paper's printed values.

Each applies to every design alike, with undefined scores left out. The seed is not the tables'.
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.estimators.paper.algorithm import Estimator
from dynsel.estimators.paper.compiled.grid import GRID, grid_sums
from dynsel.estimators.paper.splitting import Similarity, Split, partition
from dynsel.replication.simulations.designs import Design, true_effect
from dynsel.replication.simulations.experiments import PAPER
from dynsel.replication.simulations.replicate import Replication, feasible, oracle
from dynsel.replication.simulations.summary import COMPARED, read_printed_tables, summarise
from dynsel.replication.verification.verdicts import ERRORS, monte_carlo_errors

from benchmarks.evidence.batches import Rows, markdown, our_rows, run

SEED, PRINTED = 1, Path(__file__).parents[2] / "config/paper/simulations.csv"
COARSE = np.isin(np.arange(len(GRID)), range(11, len(GRID), 3))  # doubling, from about 1 / 8


def errors_of(sums: np.ndarray, weights: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """The mean squared error over the units that have somebody in reach, by bandwidth."""
    reached = weights > 0
    squares = reached * (actual[:, None] - sums / np.where(reached, weights, 1)) ** 2
    counts = reached.sum(axis=0)
    return np.where(counts > 0, squares.sum(axis=0) / counts.clip(1), np.inf)


def least(loss: np.ndarray, allowed: np.ndarray) -> float:
    return float(GRID[allowed][::-1][loss[allowed][::-1].argmin()])


def bandwidths(split: Split) -> dict[str, dict[str, float]]:
    """By reading. Ours leaves both to the estimator."""
    (smoother,), outcome = split.smoothers, split.outcomes[:, 0]
    matching, search, donors = smoother.matching, smoother.search, smoother.matching.is_donor
    weight, value = grid_sums(matching.space, matching.pairs("own", "donors"), outcome)
    adopting = grid_sums(matching.space, matching.pairs("own", "adopters")).weight
    skipping = (
        errors_of(value[donors], weight[donors], outcome[donors]),
        errors_of(adopting, adopting + weight, matching.adopted),
    )
    ours, every = (search.outcome_loss(), search.adoption_loss()), GRID > 0

    def chosen(losses: tuple, grid: np.ndarray, ordered: bool = True) -> dict[str, float]:
        h_m = least(losses[0], grid)
        return {"h_m": h_m, "h_pi": least(losses[1], grid & (h_m * ordered <= GRID))}

    return {
        "Ours": {},
        "Empty neighbourhoods skipped": chosen(skipping, every),
        "A coarser grid": chosen(ours, COARSE),
        "Both": chosen(skipping, COARSE),
        "`h_pi` free to fall below `h_m`": chosen(ours, every, ordered=False),
    }


@dataclass(frozen=True)
class Case:
    design: Design

    @property
    def name(self) -> str:
        return f"{self.design.name}, {self.design.units}, {self.design.history}"

    def rows(self, replication: int) -> Rows:
        design, draw = self.design, self.design.draw(SEED, replication)
        panel, stages, shared = draw.panel, draw.stages, Replication(design, draw)
        settings = replace(shared.defaults, cross_fitting="single", splits=1, unmatched="drop")
        keys = {"design": design.name, "units": design.units, "history": design.history}
        keys |= {"first": 0, "last": 0, "kappa": np.nan, "truth": true_effect(design, (0, 0))}
        for name, distance in {"DR2*": oracle, "DR2": feasible}.items():
            matrix = distance(panel.outcomes[:, : design.history], draw.trait)
            folds = partition(panel, stages, settings, 0)
            split = Similarity(panel, stages, matrix).between_folds(folds, settings)
            estimator = Estimator(panel, stages, matrix)
            for reading, fixed in bandwidths(split).items():
                cell = estimator.run(replace(settings, **fixed))
                (att,), (se,) = cell.att, cell.standard_errors(panel.clusters)
                yield keys | {"reading": reading, "estimator": name, "att": att, "se": se}


def agreement(rows: pd.DataFrame) -> pd.Series:
    """A panel in which a reading leaves no adopter is counted, and then passed over."""
    lines = summarise(rows.dropna(subset="att")).merge(read_printed_tables(PRINTED))
    far = [
        abs(line[s] - line[f"paper_{s}"]) > ERRORS * np.hypot(*monte_carlo_errors(line, s))
        for _, line in lines.iterrows()
        for s in COMPARED
    ]
    ratios = (lines["sd"] / lines["paper_sd"]).groupby(lines["units"]).median()
    return pd.Series(
        {f"Differ, of {len(far)}": sum(far), "No estimate": f"{rows['att'].isna().mean():.1%}"}
        | {f"SD against the paper's, N = {n:,}": f"{ratio:.2f}×" for n, ratio in ratios.items()}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    cases = [Case(design) for design in PAPER if design.units <= 1000]
    found = run("readings", our_rows, cases, parser.parse_args().replications)
    print(*markdown(found.groupby("reading", sort=False).apply(agreement)), sep="\n")
