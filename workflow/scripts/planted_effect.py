"""Average the stand-in's true effect over the same cells as the estimates."""

from dynsel.pipeline.for_scripts import load, planted_result, read_parquet, save

from step import step

with step(snakemake):
    truth = planted_result(read_parquet(snakemake.input.effects), load(snakemake.input.like))
    save(truth, snakemake.output.result)
