from pathlib import Path

from dynsel.files import write_csv, write_parquet
from dynsel.study.own import read_own_panel

from step import step

with step(snakemake):
    panel, dropped = read_own_panel(Path(snakemake.params.path), **snakemake.params.columns)
    write_parquet(panel, snakemake.output.panel)
    write_parquet(dropped, snakemake.output.dropped)
    write_csv(dropped, snakemake.output.report)
