from dynsel.exhibits.monte_carlo import beyond_table
from dynsel.exhibits.writing import save_table
from dynsel.simulations.summary import read_shards

from step import step

with step(snakemake):
    save_table(beyond_table(read_shards(snakemake.input.shards)), *snakemake.output)
