"""Read the 1960 census file, and give its rows their county ids."""

from dynsel.pipeline.for_scripts import Source, opened, read_census, read_parquet, write_parquet

from step import step

with step(snakemake):
    fertility = read_parquet(snakemake.input.fertility)
    with opened(Source.at(*snakemake.params.source)) as path:
        census = read_census(path, fertility, **snakemake.params.settings)
    write_parquet(census, snakemake.output.table)
