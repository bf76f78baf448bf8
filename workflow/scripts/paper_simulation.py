"""Tabulate one of the paper's simulation designs beside its printed values."""

from dynsel.pipeline.for_scripts import paper_table, read_shards, save_table

from step import step

with step(snakemake):
    files = snakemake.input
    table = paper_table(read_shards(files.shards), files.printed, snakemake.params.variant_note)
    save_table(table, *snakemake.output)
