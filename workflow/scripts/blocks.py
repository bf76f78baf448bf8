from dynsel.estimators.paper.arguments import pose
from dynsel.estimators.paper.block_files import store_blocks
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    which = snakemake.wildcards
    problem = pose(read_parquet(snakemake.input.panel), **snakemake.params.arguments)
    store_blocks(problem, int(which.job), int(which.jobs), snakemake.output.blocks)
