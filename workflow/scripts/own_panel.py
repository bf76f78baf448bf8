"""Read and check a user's table, and report the units that drop out of it."""

from functools import partial
from pathlib import Path

from dynsel.pipeline.for_scripts import (
    SAMPLE,
    Dialect,
    Roles,
    narrowed,
    read_own_panel,
    write_csv,
    write_parquet,
)

from step import step

with step(snakemake):
    params = snakemake.params
    output = snakemake.output
    columns = dict(params.columns)
    sample = {name: columns.pop(name) for name in SAMPLE}
    narrow = partial(narrowed, **params.history)
    roles = Roles(**columns)
    dialect = Dialect(**params.dialect)
    own = read_own_panel(Path(params.path), roles, dialect, sample, narrow, params.by)
    write_parquet(own.table, output.panel)
    write_parquet(own.dropped, output.dropped)
    write_csv(own.report, output.report)
