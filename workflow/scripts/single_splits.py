"""Run the paper's estimator on each of many sample splits alone."""

from dynsel.pipeline.for_scripts import (
    build_problem,
    read_parquet,
    split_paths,
    with_stored_distance,
    write_parquet,
)

from step import step

with step(snakemake):
    params = snakemake.params
    arguments = params.columns | params.settings | {"splits": params.number}
    problem = build_problem(read_parquet(snakemake.input.panel), **arguments)
    problem = with_stored_distance(problem, snakemake.input.distance)
    write_parquet(split_paths(problem), snakemake.output.splits)
