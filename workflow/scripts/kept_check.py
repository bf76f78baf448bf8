from pathlib import Path

from dynsel.replication.kept.report import Simulation, check_run

from step import step

with step(snakemake):
    files, params, output = snakemake.input, snakemake.params, snakemake.output
    run = Simulation(files.shards, files.tables, params.seed, params.replications)
    check_run(run, Path(params.folder), files.printed, Path(output.check), Path(output.tables))
