from dynsel.estimators.paper.arguments import pose
from dynsel.estimators.paper.block_files import with_stored_distance
from dynsel.estimators.paper.single_splits import split_paths
from dynsel.runtime.table_files import read_parquet, write_parquet

from step import step

with step(snakemake):
    params, files = snakemake.params, snakemake.input
    arguments = params.columns | params.settings | {"splits": params.number}
    problem = with_stored_distance(pose(read_parquet(files.panel), **arguments), files.distance)
    write_parquet(split_paths(problem), snakemake.output.splits)
