from pathlib import Path

from dynsel.replication.kept.files import keep_run

from step import step

with step(snakemake):
    files, params = snakemake.input, snakemake.params
    keep_run(Path(params.folder), files.tables, files.shards, params.seed)
