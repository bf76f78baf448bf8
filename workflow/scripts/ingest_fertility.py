from dynsel.replication.bailey.downloads import Source, opened
from dynsel.replication.bailey.fertility import read_fertility
from dynsel.runtime.table_files import write_parquet

from step import step

with step(snakemake), opened(Source.at(*snakemake.params.source)) as path:
    fertility = read_fertility(path, **snakemake.params.settings)
    write_parquet(fertility, snakemake.output.table)
