from dynsel.replication.standin.layouts import write_standin
from dynsel.runtime.table_files import write_parquet

from step import step

with step(snakemake):
    effects = write_standin(dict(snakemake.output.items()), snakemake.params.seed)
    write_parquet(effects, snakemake.output.effects)
