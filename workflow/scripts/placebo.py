"""Tabulate and draw each estimator's errors under fake adoptions."""

from dynsel.pipeline.for_scripts import (
    performance,
    placebo_figure,
    placebo_table,
    read_parquet,
    save_figure,
    save_table,
)

from step import step

with step(snakemake):
    draws = read_parquet(snakemake.input.draws)
    table = performance(draws)
    save_table(placebo_table(table, draws.attrs["note"]), *snakemake.output.table)
    save_figure(placebo_figure(table, draws.attrs["level"]), *snakemake.output.figure)
