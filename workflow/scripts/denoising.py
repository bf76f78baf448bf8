"""Tabulate what the denoised distance changes in each simulated design."""

from dynsel.pipeline.for_scripts import denoising_table, read_shards, save_table

from step import step

with step(snakemake):
    denoised = read_shards(snakemake.input.denoised)
    others = read_shards(snakemake.input.others)
    save_table(denoising_table(denoised, others), *snakemake.output)
