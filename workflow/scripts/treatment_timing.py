"""Tabulate how many units adopt in each period."""

from dynsel.pipeline.for_scripts import build_panel, read_parquet, save_table, timing_table

from step import step

with step(snakemake):
    panel = build_panel(read_parquet(snakemake.input.panel), **snakemake.params.columns)
    dropped = read_parquet(snakemake.input.dropped)
    save_table(timing_table(panel, dropped, **snakemake.params.settings), *snakemake.output)
