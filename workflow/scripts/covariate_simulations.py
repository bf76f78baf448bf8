from dynsel.exhibits.monte_carlo import covariates_table
from dynsel.exhibits.writing import save_table
from dynsel.simulations.summary import read_shards, summarise

from step import step

with step(snakemake):
    save_table(covariates_table(summarise(read_shards(snakemake.input.shards))), *snakemake.output)
