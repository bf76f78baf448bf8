from dynsel.exhibits.monte_carlo import beyond_table
from dynsel.simulations.summary import read_shards

from step import step

with step(snakemake):
    beyond_table(read_shards(snakemake.input.shards)).write(*snakemake.output)
