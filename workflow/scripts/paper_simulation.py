from dynsel.exhibits.monte_carlo import paper_table
from dynsel.simulations.summary import read_shards

from step import step

with step(snakemake):
    files = snakemake.input
    paper_table(read_shards(files.shards), files.printed).write(*snakemake.output)
