from pathlib import Path

from dynsel.bailey.downloads import Source, opened
from dynsel.bailey.fertility import read_fertility
from dynsel.files import write_parquet

from step import step

with step(snakemake), opened(Source(Path(snakemake.input.raw), snakemake.params.members)) as path:
    write_parquet(read_fertility(path), snakemake.output.table)
