"""Replace the kept simulation run by the full run at hand."""

from pathlib import Path

from dynsel.pipeline.for_scripts import keep_run

from step import step

with step(snakemake):
    files = snakemake.input
    params = snakemake.params
    keep_run(Path(params.folder), files.tables, files.shards, params.seed)
