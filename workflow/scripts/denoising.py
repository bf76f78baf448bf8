from dynsel.exhibits.monte_carlo import denoising_table
from dynsel.simulations.summary import read_shards

from step import step

with step(snakemake):
    files = snakemake.input
    denoising_table(read_shards(files.denoised), read_shards(files.others)).write(*snakemake.output)
