from dynsel.exhibits.monte_carlo import paper_table
from dynsel.exhibits.writing import save_table
from dynsel.simulations.summary import read_shards

from step import step

with step(snakemake):
    files = snakemake.input
    table = paper_table(read_shards(files.shards), files.printed, snakemake.params.variant_note)
    save_table(table, *snakemake.output)
