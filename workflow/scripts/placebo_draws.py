from dynsel.placebos.run import placebo
from dynsel.runtime.table_files import read_parquet, write_parquet

from step import step

with step(snakemake):
    params, panel = snakemake.params, read_parquet(snakemake.input.panel)
    size = {"replications": params.replications, "splits": params.splits}
    result = placebo(panel, **params.columns, **params.settings, **size, controls=params.controls)
    result.draws.attrs |= {"note": result.note(), "level": result.level}
    write_parquet(result.draws, snakemake.output.draws)
