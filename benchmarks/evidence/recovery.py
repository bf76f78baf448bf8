"""How well each estimator recovers the planted effect, over many stand-in worlds."""

import sys

import numpy as np
import pandas as pd

import dynsel
from dynsel.replication.standin.planted import planted_result

from benchmarks.speed.application import SPECIFICATION, standin_panel

WINDOWS = [(1, 5), (6, 10), (11, 15)]


def errors(seed: int) -> pd.DataFrame:
    panel = standin_panel(seed)
    trait = panel.groupby("fips")["trait"].first().to_numpy()
    fits = {
        "proposed": dynsel.estimate(panel, **SPECIFICATION, lags=3),
        "proposed, true distance": dynsel.estimate(
            panel, **SPECIFICATION, lags=3, distance=np.abs(trait[:, None] - trait)
        ),
        "DiD": dynsel.did(panel, **SPECIFICATION),
    }
    truth = planted_result(panel, fits["DiD"]).windows(WINDOWS)["att"]
    tables = pd.concat({name: fit.windows(WINDOWS) for name, fit in fits.items()}, names=["fit"])
    error = tables["att"].sub(truth, level=1)
    return tables.assign(error=error, covered=error.abs() <= tables["ci_high"] - tables["att"])


def main(worlds: int) -> None:
    table = pd.concat(errors(seed) for seed in range(worlds))
    summary = table.groupby(["fit", "first", "last"], sort=False).agg(
        bias=("error", "mean"), sd=("error", "std"), se=("se", "mean"), coverage=("covered", "mean")
    )
    print(f"SYNTHETIC data, {worlds} worlds\n{summary.round(2)}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
