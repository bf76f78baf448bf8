from dynsel.replication.bailey.census import read_census
from dynsel.replication.bailey.downloads import Source, opened
from dynsel.runtime.table_files import read_parquet, write_parquet

from step import step

with step(snakemake):
    fertility = read_parquet(snakemake.input.fertility)
    with opened(Source.at(*snakemake.params.source)) as path:
        census = read_census(path, fertility, **snakemake.params.settings)
    write_parquet(census, snakemake.output.table)
