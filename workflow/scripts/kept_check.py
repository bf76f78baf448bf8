"""Compare this run's simulated estimates with those of the kept run."""

from pathlib import Path

from dynsel.pipeline.for_scripts import Simulation, check_run

from step import step

with step(snakemake):
    files = snakemake.input
    params = snakemake.params
    output = snakemake.output
    run = Simulation(files.shards, files.tables, params.seed, params.replications)
    check_run(run, Path(params.folder), files.printed, Path(output.check), Path(output.tables))
