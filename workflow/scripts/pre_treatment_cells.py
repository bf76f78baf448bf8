from dynsel.results.storage import load
from dynsel.runtime.table_files import write_csv

from step import step

with step(snakemake):
    write_csv(load(snakemake.input.result).pre_treatment(), snakemake.output.table)
