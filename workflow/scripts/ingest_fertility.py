"""Read Bailey's county-year file."""

from dynsel.pipeline.for_scripts import Source, opened, read_fertility, write_parquet

from step import step

with step(snakemake), opened(Source.at(*snakemake.params.source)) as path:
    fertility = read_fertility(path, **snakemake.params.settings)
    write_parquet(fertility, snakemake.output.table)
