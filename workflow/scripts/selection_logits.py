"""Fit the logits of adoption on lagged fertility."""

from dynsel.pipeline.for_scripts import read_parquet, selection_logits, write_parquet

from step import step

with step(snakemake):
    fertility = read_parquet(snakemake.input.fertility)
    census = read_parquet(snakemake.input.census)
    logits = selection_logits(fertility, census, **snakemake.params.settings)
    write_parquet(logits, snakemake.output.logits)
