"""Tabulate the logits of adoption, on the fertility rate and on its log."""

from dynsel.pipeline.for_scripts import read_parquet, save_table, selection_table

from step import step

with step(snakemake):
    logits = read_parquet(snakemake.input.logits)
    save_table(selection_table(logits, "gfr_per_100"), *snakemake.output.levels)
    save_table(selection_table(logits, "log_gfr"), *snakemake.output.logs)
