from dynsel.replication.standin.planted import planted_result
from dynsel.results.storage import load, save
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    truth = planted_result(read_parquet(snakemake.input.effects), load(snakemake.input.like))
    save(truth, snakemake.output.result)
