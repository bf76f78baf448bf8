"""Tabulate a study's event studies beside a published one."""

from dynsel.pipeline.for_scripts import Comparison, published_table, save_table

from step import step

with step(snakemake):
    files = snakemake.input
    comparison = Comparison.load(files.results, files.planted, **snakemake.params.labels)
    save_table(published_table(comparison, **snakemake.params.published), *snakemake.output)
