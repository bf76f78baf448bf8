from dynsel.replication.exhibits.monte_carlo import denoising_table
from dynsel.replication.simulations.summary import read_shards
from dynsel.reporting.writing import save_table

from step import step

with step(snakemake):
    files = snakemake.input
    save_table(
        denoising_table(read_shards(files.denoised), read_shards(files.others)), *snakemake.output
    )
