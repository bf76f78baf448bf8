"""The tables of docs/evidence.md. It needs the public panels, in the folder DYNSEL_TEST_DATA.

Each batch is saved as it ends, and a second run computes only those that are missing. Delete
data/processed/evidence after a change to an estimator.
"""

import argparse

import numpy as np
import pandas as pd

from dynsel.placebos.performance import performance
from dynsel.results.methods import ADJUSTED, DID, PAPER

from cases import REAL, SIMULATED, SMALL, UNITS, markdown, our_rows, run
from peers import install_peers, peer_rows

OURS = {
    PAPER.label: "The paper's",
    ADJUSTED.label: "Adjusted (ours)",
    DID["not_yet_treated"].label: "DiD",
}


def accuracy(cases: list, replications: int, peer_replications: int) -> pd.DataFrame:
    """RMSE times 100 (coverage). A peer's RMSE is a multiple of ours, on the panels that it saw."""
    ours = run("ours", our_rows, cases, replications)
    figures = performance(ours, ["case", "estimator"]).set_index(["case", "estimator"])
    cells = [f"{100 * r.rmse:.2f} ({100 * r.coverage:.1f})" for r in figures.itertuples()]
    table = pd.Series(cells, figures.index).unstack(sort=False).rename(columns=OURS)
    adjusted = figures.xs(ADJUSTED.label, level="estimator")
    table["Our bias"] = (100 * adjusted["bias"]).map("{:z.2f}".format)
    if peer_replications:
        table = table.join(
            _peers(cases, ours[ours["estimator"] == ADJUSTED.label], peer_replications)
        )
    return table.fillna("")


def _peers(cases: list, adjusted: pd.DataFrame, replications: int) -> pd.DataFrame:
    """With several cohorts they are slower, and get a quarter of the replications."""
    cases = [case for case in cases if len(case.sample(0).panel.units) <= UNITS]  # or too slow
    several = [case for case in cases if len(case.sample(0).stages.starts) > 1]
    groups = [([c for c in cases if c not in several], replications), (several, replications // 4)]
    rows = pd.concat([run("peers", peer_rows, *group) for group in groups])
    pairs = rows.merge(adjusted, on=["case", "replication"], suffixes=("", "_ours"))
    return pairs.groupby(["case", "estimator"], sort=False).apply(_against_ours).unstack(sort=False)


def _against_ours(pairs: pd.DataFrame) -> str:
    ratio = np.linalg.norm(pairs["att"]) / np.linalg.norm(pairs["att_ours"])
    covered = (pairs["ci_low"] * pairs["ci_high"] <= 0).mean()
    return f"{ratio:.2f}×" + (f" ({100 * covered:.0f})" if pairs["se"].notna().all() else "")


def small_samples(replications: int) -> pd.DataFrame:
    """Coverage of an interval / of the band."""
    rows = run("ours", our_rows, SMALL, replications)
    shares = rows.groupby(["case", "small_sample", "estimator"], sort=False).mean()
    cells = [f"{100 * row.interval:.1f} / {100 * row.band:.1f}" for row in shares.itertuples()]
    return pd.Series(cells, shares.index).unstack(sort=False).rename(columns=OURS)


def main(replications: int, peer_replications: int) -> None:
    if peer_replications:
        install_peers()
    for cases in (REAL, SIMULATED):
        print(*markdown(accuracy(cases, replications, peer_replications)), "", sep="\n")
    print(*markdown(small_samples(replications)), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--peer-replications", type=int, default=100, help="0 leaves them out")
    main(**vars(parser.parse_args()))
