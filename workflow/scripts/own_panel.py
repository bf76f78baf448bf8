from functools import partial
from pathlib import Path

from dynsel.panel.history import narrowed
from dynsel.panel.reading.own_panel import read_own_panel
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.sample import SAMPLE
from dynsel.runtime.table_files import write_csv, write_parquet

from step import step

with step(snakemake):
    params, output = snakemake.params, snakemake.output
    columns = dict(params.columns)
    sample = {name: columns.pop(name) for name in SAMPLE}
    narrow = partial(narrowed, **params.history)
    roles, dialect = Roles(**columns), Dialect(**params.dialect)
    own = read_own_panel(Path(params.path), roles, dialect, sample, narrow, params.by)
    write_parquet(own.table, output.panel)
    write_parquet(own.dropped, output.dropped)
    write_csv(own.report, output.report)
