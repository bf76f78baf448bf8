from dynsel.replication.exhibits.selection import selection_table
from dynsel.reporting.writing import save_table
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    logits = read_parquet(snakemake.input.logits)
    save_table(selection_table(logits, "gfr_per_100"), *snakemake.output.levels)
    save_table(selection_table(logits, "log_gfr"), *snakemake.output.logs)
