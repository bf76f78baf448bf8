from dynsel.exhibits.monte_carlo import denoising_table
from dynsel.exhibits.writing import save_table
from dynsel.simulations.summary import read_shards

from step import step

with step(snakemake):
    files = snakemake.input
    save_table(
        denoising_table(read_shards(files.denoised), read_shards(files.others)), *snakemake.output
    )
