"""Read ICPSR's births and women, by county and year."""

from dynsel.pipeline.for_scripts import Source, opened, read_natality, write_parquet

from step import step

with step(snakemake), opened(Source.at(*snakemake.params.source)) as path:
    natality = read_natality(path, **snakemake.params.settings)
    write_parquet(natality, snakemake.output.table)
