from dynsel.replication.bailey.selection import selection_logits
from dynsel.runtime.table_files import read_parquet, write_parquet

from step import step

with step(snakemake):
    fertility = read_parquet(snakemake.input.fertility)
    census = read_parquet(snakemake.input.census)
    logits = selection_logits(fertility, census, **snakemake.params.settings)
    write_parquet(logits, snakemake.output.logits)
