from pathlib import Path

from dynsel.reading.own_panel import read_own_panel
from dynsel.reading.request import Dialect, Roles
from dynsel.runtime.table_files import write_csv, write_parquet

from step import step

with step(snakemake):
    params, output = snakemake.params, snakemake.output
    own = read_own_panel(Path(params.path), Roles(**params.columns), Dialect(**params.dialect))
    write_parquet(own.table, output.panel)
    write_parquet(own.dropped, output.dropped)
    write_csv(own.report, output.report)
