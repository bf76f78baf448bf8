from dynsel.replication.exhibits.monte_carlo import paper_table
from dynsel.replication.simulations.summary import read_shards
from dynsel.reporting.writing import save_table

from step import step

with step(snakemake):
    files = snakemake.input
    table = paper_table(read_shards(files.shards), files.printed, snakemake.params.variant_note)
    save_table(table, *snakemake.output)
