from dynsel.panel.build import build_panel
from dynsel.reporting.timing import timing_table
from dynsel.reporting.writing import save_table
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    panel = build_panel(read_parquet(snakemake.input.panel), **snakemake.params.columns)
    dropped = read_parquet(snakemake.input.dropped)
    save_table(timing_table(panel, dropped, **snakemake.params.settings), *snakemake.output)
