from dynsel.estimators.placebo.run import placebo
from dynsel.runtime.table_files import read_parquet, write_parquet

from step import step

with step(snakemake):
    params, panel = snakemake.params, read_parquet(snakemake.input.panel)
    result = placebo(panel, **params.columns, **params.settings, **params.own)
    result.draws.attrs |= {"note": result.note(), "level": result.level}
    write_parquet(result.draws, snakemake.output.draws)
