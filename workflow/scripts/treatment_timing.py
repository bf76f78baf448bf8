from dynsel.exhibits.timing import timing_table
from dynsel.exhibits.writing import save_table
from dynsel.files import read_parquet
from dynsel.panel import build_panel

from step import step

with step(snakemake):
    panel = build_panel(read_parquet(snakemake.input.panel), **snakemake.params.columns)
    dropped = read_parquet(snakemake.input.dropped)
    save_table(timing_table(panel, dropped, **snakemake.params.settings), *snakemake.output)
