from dynsel.exhibits.selection import selection_table
from dynsel.files import read_parquet

from step import step

with step(snakemake):
    logits = read_parquet(snakemake.input.logits)
    selection_table(logits, "gfr_per_100").write(*snakemake.output.levels)
    selection_table(logits, "log_gfr").write(*snakemake.output.logs)
