"""Simulate one range of an experiment's replications."""

from dynsel.pipeline.for_scripts import EXPERIMENTS, replicate, with_progress, write_parquet

from step import step

with step(snakemake):
    name = snakemake.wildcards["experiment"]
    seed = int(snakemake.wildcards["seed"])
    first = int(snakemake.wildcards["first"])
    last = int(snakemake.wildcards["last"])
    indices = with_progress(range(first, last + 1), f"Simulating {name} {first}-{last}")
    estimates = replicate(EXPERIMENTS[name], seed, indices, snakemake.params.variant)
    write_parquet(estimates, snakemake.output.estimates)
