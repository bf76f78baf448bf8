"""Tabulate the simulations of the designs that the paper leaves out."""

from dynsel.pipeline.for_scripts import beyond_table, read_shards, save_table

from step import step

with step(snakemake):
    save_table(beyond_table(read_shards(snakemake.input.shards)), *snakemake.output)
