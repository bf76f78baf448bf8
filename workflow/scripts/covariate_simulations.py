"""Tabulate the simulations of the paper's Example 1, and of a design with two lags."""

from dynsel.pipeline.for_scripts import covariates_table, read_shards, save_table, summarise

from step import step

with step(snakemake):
    summary = summarise(read_shards(snakemake.input.shards))
    save_table(covariates_table(summary), *snakemake.output)
