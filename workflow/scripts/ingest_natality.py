from dynsel.replication.bailey.downloads import Source, opened
from dynsel.replication.bailey.natality import read_natality
from dynsel.runtime.table_files import write_parquet

from step import step

with step(snakemake), opened(Source.at(*snakemake.params.source)) as path:
    natality = read_natality(path, **snakemake.params.settings)
    write_parquet(natality, snakemake.output.table)
