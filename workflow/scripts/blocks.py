"""Run the paper's estimator on one job's share of the blocks, and store the results."""

from dynsel.pipeline.for_scripts import build_problem, read_parquet, store_blocks

from step import step

with step(snakemake):
    problem = build_problem(read_parquet(snakemake.input.panel), **snakemake.params.arguments)
    job = int(snakemake.wildcards.job)
    jobs = int(snakemake.wildcards.jobs)
    store_blocks(problem, job, jobs, snakemake.output.blocks)
