from dynsel.files import read_parquet
from dynsel.standin.planted import planted_result
from dynsel.storage import load, save

from step import step

with step(snakemake):
    truth = planted_result(read_parquet(snakemake.input.effects), load(snakemake.input.like))
    save(truth, snakemake.output.result)
