"""Compute and store the pseudo-distance between every pair of units."""

from dynsel.pipeline.for_scripts import build_panel, read_parquet, store_distance

from step import step

with step(snakemake):
    params = snakemake.params
    panel = build_panel(read_parquet(snakemake.input.panel), **params.columns)
    store_distance(panel, snakemake.output.distance, params.cohorts, **params.settings)
