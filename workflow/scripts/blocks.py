from dynsel.estimator.algorithm import pose
from dynsel.estimator.block_files import store_blocks
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    params, which = snakemake.params, snakemake.wildcards
    options = params.columns | params.settings | {"adjust": which.method == "adjusted"}
    problem = pose(read_parquet(snakemake.input.panel), **options)
    store_blocks(problem, int(which.job), int(which.jobs), snakemake.output.blocks)
