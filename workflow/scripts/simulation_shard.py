from dynsel.replication.simulations.experiments import EXPERIMENTS
from dynsel.replication.simulations.replicate import replicate, with_progress
from dynsel.runtime.table_files import write_parquet

from step import step

with step(snakemake):
    name = snakemake.wildcards["experiment"]
    seed, first, last = (int(snakemake.wildcards[key]) for key in ("seed", "first", "last"))
    indices = with_progress(range(first, last + 1), f"Simulating {name} {first}-{last}")
    estimates = replicate(EXPERIMENTS[name], seed, indices, snakemake.params.variant)
    write_parquet(estimates, snakemake.output.estimates)
