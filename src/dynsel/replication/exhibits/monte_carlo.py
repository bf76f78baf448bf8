"""The simulations' tables in full, with a row per estimator and the Monte Carlo errors.

A function named `summarised_...` takes statistics that are already computed, as the kept run's are.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from dynsel.errors import damaged_paper_values
from dynsel.panel.periods import span_label
from dynsel.replication.simulations.shards import CASE, DROP, METHOD, PAPER_TABLES
from dynsel.replication.simulations.summary import (
    COMPARED,
    KEYS,
    paired_change,
    read_printed_tables,
    summarise,
    summarise_both,
    undefined_by_dropping,
)
from dynsel.reporting.cells import Block, Table

_UNITS = (
    "Effects are in units of 0.01, and the coverage of 95% intervals is in percent. "
    "Monte Carlo standard errors are in parentheses."
)
_DROP_NOTE = (
    "Drop is the same estimator with undefined scores left out, a reading that was inferred from "
    "the printed values."
)
_DID_NOTE = " It prints the same DID values for every N, and their bias without its sign."
_TITLES = {
    "additive": "Additive fixed effects",
    "interactive": "Interactive fixed effects",
    "binary": "Binary outcome",
    "static": "Selection on the trait and the lag",
    "staggered": "Staggered adoption",
    "pooled": "Pooled cohorts, skewed weights",
    "poor_overlap": "Poor overlap",
    "example_1": "Example 1, one cohort",
    "example_1_staggered": "Example 1, three cohorts",
    "two_lags": "Two lags",
}


def paper_table(estimates: pd.DataFrame, printed_file: str | Path, variant: str = "") -> Table:
    """Tabulate one of Tables 1 to 3: ours under both readings, beside the printed values.

    `variant` is a sentence on any settings that are not the defaults.
    """
    table = summarised_paper_table(summarise_both(estimates), printed_file, variant)
    if count := undefined_by_dropping(estimates).sum():
        omitted = f"Drop leaves no adopter in {count:,} of the estimates, which its columns omit."
        return replace(table, note=f"{table.note} {omitted}")
    return table


def summarised_paper_table(
    summary: pd.DataFrame, printed_file: str | Path, variant: str = ""
) -> Table:
    """Make the table of `paper_table` from the result of `summarise_both`."""
    data = _beside_printed(summary.drop(columns=summary.filter(like="paper_")), printed_file)
    design = data["design"].iloc[0]

    def cells(line: pd.Series) -> list[str]:
        kappa = "" if pd.isna(line["kappa"]) else f", κ = {line['kappa']:g}"
        row = [line["estimator"] + kappa]
        for statistic in COMPARED:
            row.append(_with_error(line, statistic))
            row.append(_number(line, statistic + DROP))
            row.append(_number(line, f"paper_{statistic}"))
        return row

    caption = f"{_TITLES[design]}: {_count(data)} replications"
    note = (
        f"The true effect is {data['truth'].iloc[0]:.4g}. {_UNITS} DR2 has two folds and DR3 "
        f"three, in one split. A star marks the use of the true distance. {_DROP_NOTE} The paper's "
        "values are as printed, from 5,000 replications."
    )
    if design == "additive":
        note += _DID_NOTE
    if variant:
        caption += ", under other settings"
        note = f"{variant} {note}"
    titles = [title for name in ("Bias", "SD", "Coverage") for title in (name, "Drop", "Paper")]
    return _long_table(
        data,
        label=f"simulation_{design}",
        caption=caption,
        headings=["Estimator", *titles],
        blocks=_blocks(data, _size, cells),
        note=note,
    )


def first_figure_table(summary: pd.DataFrame) -> Table:
    """Tabulate the summary of the estimates that Figure 1 draws."""
    methods = "The design is ours, since the paper gives only part of its own."
    return _further_table(summary, "simulation_static", "The paper's first figure", methods)


def beyond_table(estimates: pd.DataFrame) -> Table:
    """Tabulate our further designs: staggered adoption, pooled cohorts and poor overlap."""
    return summarised_beyond_table(summarise(estimates))


def summarised_beyond_table(summary: pd.DataFrame) -> Table:
    """Make the table of `beyond_table` from the result of `summarise`."""
    methods = (
        "The proposed estimator's default is 20 splits. Callaway–Sant'Anna has not-yet-treated "
        "controls."
    )
    return _further_table(summary, "simulation_beyond", "Designs beyond the paper", methods)


def covariates_table(summary: pd.DataFrame) -> Table:
    """Tabulate the summary of our designs with a covariate, and with two lags."""
    methods = (
        "In Example 1, X is set in the period of adoption, which is lag 0, and the proposed "
        "estimator matches on no lagged outcome. Plain DiD has no covariate, and the doubly robust "
        "one has X in its base period. The proposed estimator has one split."
    )
    caption = "Covariates and lags, beyond the paper"
    return _further_table(summary, "simulation_covariates", caption, methods)


def _further_table(data: pd.DataFrame, label: str, caption: str, methods: str) -> Table:
    """Tabulate designs that have no printed values. `methods` ends the note."""

    def title(line: pd.Series) -> str:
        return f"{_TITLES[line['design']]}: {_horizon(line)}"

    def cells(line: pd.Series) -> list[str]:
        statistics = [_with_error(line, name) for name in ("bias", "sd", "rmse", "coverage")]
        return [line["estimator"], *statistics, _number(line, "mean_se")]

    return _long_table(
        data,
        label=label,
        caption=f"{caption}: {_count(data)} replications",
        headings=["Estimator", "Bias", "SD", "RMSE", "Coverage", "Mean SE"],
        blocks=_blocks(data, title, cells),
        note=f"{_UNITS} Horizon 0 is the period in which treatment begins, and cohorts count by "
        f"their size. {methods}",
    )


def denoising_table(denoised: pd.DataFrame, others: pd.DataFrame) -> Table:
    """Compare the denoised distance with the paper's, on the panels that both saw.

    `others` has the estimates of the experiments that use the paper's distance.
    """
    one_split = others.query("estimator == 'One split' or (estimator == 'DR3' and kappa == 0.2)")
    plain = one_split.merge(denoised[[*CASE, "replication"]])
    before = summarise(plain).drop(columns=METHOD)
    after = summarise(denoised).drop(columns=METHOD)
    data = before.merge(after, on=[*CASE, "replications", "truth"], suffixes=("", "_denoised"))
    return summarised_denoising_table(data.merge(paired_change(plain, denoised)))


def summarised_denoising_table(data: pd.DataFrame) -> Table:
    """Make the table of `denoising_table` from its data."""

    def cells(line: pd.Series) -> list[str]:
        name = _size(line) if line["design"] in PAPER_TABLES else _horizon(line).capitalize()
        row = [name]
        for statistic in COMPARED:
            row += [_number(line, statistic), _number(line, f"{statistic}_denoised")]
            if statistic == "bias":
                row.append(_with_error(line, "bias_change"))
        return row

    return _long_table(
        data,
        label="simulation_denoising",
        caption=f"The denoised distance: {_count(data)} replications",
        headings=["", "Bias", "Denoised", "Change", "SD", "Denoised", "Coverage", "Denoised"],
        blocks=_blocks(data, lambda line: _TITLES[line["design"]], cells),
        note=f"{_UNITS} Each pair of columns is the proposed estimator with one split, on the same "
        "panels: first with the paper's distance, then with the denoised one. The rows with "
        "T₀ = 20 have the larger number of replications.",
    )


def _beside_printed(ours: pd.DataFrame, path: str | Path) -> pd.DataFrame:
    """Add the printed values to our summary, each after the statistic that it is compared with."""
    both = ours.merge(read_printed_tables(path), how="left")
    if both.filter(like="paper_").isna().any(axis=None):
        raise damaged_paper_values(path, "a value is missing")
    beside = [column for name in COMPARED for column in (name, f"{name}_mcse", f"paper_{name}")]
    further = ["robust_sd", "rmse", "rmse_mcse", "mean_se"]
    dropping = [name + DROP for name in (*beside, *further) if not name.startswith("paper_")]
    return both[[*KEYS, "replications", "truth", *beside, *further, *dropping]]


def _long_table(
    data: pd.DataFrame,
    label: str,
    caption: str,
    headings: list[str],
    blocks: list[Block],
    note: str,
) -> Table:
    alignment = "l" + "r" * (len(headings) - 1)
    return Table(data, label, caption, alignment, [headings], blocks, note, compact=True)


def _blocks(
    data: pd.DataFrame, title: Callable[[pd.Series], str], cells: Callable[[pd.Series], list[str]]
) -> list[Block]:
    """Turn each line into a row of `cells`, and group the rows by their `title`."""
    blocks: dict[str, list[list[str]]] = {}
    for _, line in data.iterrows():
        blocks.setdefault(title(line), []).append(cells(line))
    return [Block(rows, title) for title, rows in blocks.items()]


def _count(data: pd.DataFrame) -> str:
    return " or ".join(f"{count:,}" for count in data["replications"].unique())


def _size(line: pd.Series) -> str:
    return f"N = {line['units']:,}, T₀ = {line['history']}"


def _horizon(line: pd.Series) -> str:
    noun = "horizons" if line["first"] < line["last"] else "horizon"
    return f"{noun} {span_label(line['first'], line['last'])}"


def _number(line: pd.Series, column: str) -> str:
    digits = 1 if "coverage" in column else 2
    return f"{line[column]:z.{digits}f}".replace("-", "−")


def _with_error(line: pd.Series, column: str) -> str:
    return f"{_number(line, column)} ({_number(line, f'{column}_mcse')})"
