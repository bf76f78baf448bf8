"""The tables and the figure of docs/evidence.md. It needs the public panels, in DYNSEL_TEST_DATA.

Each batch is saved as it ends, and a second run computes only those that are missing. Delete
data/processed/evidence after a change to an estimator.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from dynsel.estimators.placebo.performance import performance
from dynsel.results.methods import ADJUSTED, DID, PAPER, SEQUENTIAL, method_of
from dynsel.results.plots.drawing import journal_style, save_figure

from benchmarks.evidence import rivals
from benchmarks.evidence.batches import markdown, run
from benchmarks.evidence.cases import FILES, REAL, SIMULATED, errors_of

DOCS, KEYS = Path(__file__).parents[2] / "docs", ["case", "estimator"]
NAMES = {
    SEQUENTIAL.label: "Sequential (ours)",
    ADJUSTED.label: "Adjusted (ours)",
    PAPER.label: "The paper's",
    DID["not_yet_treated"].label: "DiD",
    rivals.LABEL: rivals.LABEL,
}
RIVALS = [ADJUSTED.label, DID["not_yet_treated"].label, rivals.LABEL]
GROUPS = {
    "matching": ("paper", "adjusted"),
    "benchmarks": ("did", "synthetic"),
    "sequential": ("sequential",),
}


def figures(replications: int, more: int) -> pd.DataFrame:
    """A row per design and estimator. `ratio` is its RMSE over the lowest of the rivals'.

    The sequential estimator is quick, and so its coverage comes from `more` replications.
    """
    cases = [*REAL, *SIMULATED]
    counts = dict.fromkeys(GROUPS, replications) | {"sequential": more}
    draws = pd.concat(
        run(kind, partial(errors_of, methods), cases, counts[kind])
        for kind, methods in GROUPS.items()
    )
    table = performance(draws[draws["replication"] < replications], KEYS).set_index(KEYS)
    coverage = performance(draws, KEYS).set_index(KEYS)[["coverage", "coverage_mcse"]]
    table = table.assign(**coverage.where(table["mean_se"].notna())).reset_index()
    best = table[table["estimator"].isin(RIVALS)].groupby("case")["rmse"].min()
    table["ratio"] = table["rmse"] / table["case"].map(best)
    parts = table["case"].str.split(", ", expand=True)
    return table.assign(panel=parts[0].where(parts[1].notna(), "simulated"), rule=parts[3])


def summary(rows: pd.DataFrame) -> pd.Series:
    covered = rows["coverage"].dropna()
    return pd.Series(
        {
            "RMSE over the best rival's": f"{np.exp(np.log(rows['ratio']).mean()):.2f}",
            "Worst": f"{rows['ratio'].max():.1f}",
            "Over 1.5": f"{(rows['ratio'] > 1.5).sum()} of {len(rows)}",
            "Mean coverage": f"{covered.mean():.0%}",
            "Lowest": f"{covered.min():.0%}",
            "Under 90%": f"{(covered < 0.9).sum()} of {len(covered)}",
        }
    )


def by_group(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The geometric mean of the ratios (the mean coverage)."""
    groups = table.assign(log=np.log(table["ratio"])).groupby([column, "estimator"], sort=False)
    means = groups[["log", "coverage"]].mean()
    cells = [
        f"{np.exp(row.log):.2f}" + ("" if pd.isna(row.coverage) else f" ({100 * row.coverage:.0f})")
        for row in means.itertuples()
    ]
    return pd.Series(cells, means.index).unstack(sort=False)[list(NAMES)].rename(columns=NAMES)


def evidence_figure(real: pd.DataFrame) -> Figure:
    """A dot per design, and a bar at their mean."""
    with journal_style():
        figure = Figure(figsize=(6.5, 2.9))
        error, coverage = figure.subplots(1, 2, sharey=True)
        for line, label in enumerate(NAMES):
            rows = real[real["estimator"] == label]
            colour = "0.35" if label == rivals.LABEL else method_of(label).style["color"]
            heights = line + 0.09 * (rows["panel"].map(list(FILES).index) - 3)
            means = (np.exp(np.log(rows["ratio"]).mean()), rows["coverage"].mean())
            for axes, column, mean in zip(
                (error, coverage), ("ratio", "coverage"), means, strict=True
            ):
                axes.plot(rows[column], heights, ".", color=colour, alpha=0.5, clip_on=False)
                axes.vlines(mean, line - 0.4, line + 0.4, color="black", linewidth=1.4, zorder=3)
        error.set(xscale="log", title="Error, as a multiple of the best rival's")
        error.set_xticks([0.25, 0.5, 1, 2, 5, 20, 100], ["¼", "½", "1", "2", "5", "20", "100"])
        error.xaxis.set_minor_locator(NullLocator())
        error.set_yticks(range(len(NAMES)), NAMES.values())
        error.invert_yaxis()
        coverage.set(xlim=(0, 1), title="How often the 95% interval holds the truth")
        coverage.xaxis.set_major_formatter(PercentFormatter(1))
        for axes, ideal in ((error, 1), (coverage, 0.95)):
            axes.axvline(ideal, color="0.6", linewidth=0.6, zorder=0)
        note = (
            f"Fake adoptions on {len(FILES)} real panels. A dot is one design; a bar is the mean."
        )
        figure.supxlabel(note, fontsize=9)
    return figure


def main(replications: int, more: int) -> None:
    table = figures(replications, more)
    real, simulated = (rows for _, rows in table.groupby(table["panel"] == "simulated"))
    fair = real[real["case"].str.contains("one cohort, unweighted")]
    table.drop(columns=["panel", "rule"]).to_csv(
        DOCS / "evidence.csv", index=False, float_format="%.4g"
    )
    save_figure(evidence_figure(real), DOCS / "evidence.png")
    for rows in (real, fair):
        overall = rows.groupby("estimator").apply(summary).loc[list(NAMES)].rename(NAMES)
        print(*markdown(overall), "", sep="\n")
    for rows, column in ((real, "panel"), (real, "rule"), (simulated, "case")):
        print(*markdown(by_group(rows, column)), "", sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--more", type=int, default=300, help="for the sequential one's coverage")
    main(**vars(parser.parse_args()))
