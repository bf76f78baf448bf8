from dynsel.replication.exhibits.monte_carlo import beyond_table
from dynsel.replication.simulations.summary import read_shards
from dynsel.reporting.writing import save_table

from step import step

with step(snakemake):
    save_table(beyond_table(read_shards(snakemake.input.shards)), *snakemake.output)
