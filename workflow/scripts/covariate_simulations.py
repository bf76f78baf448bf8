from dynsel.replication.exhibits.monte_carlo import covariates_table
from dynsel.replication.simulations.summary import read_shards, summarise
from dynsel.reporting.writing import save_table

from step import step

with step(snakemake):
    save_table(covariates_table(summarise(read_shards(snakemake.input.shards))), *snakemake.output)
