"""Estimate the effects of fake adoptions, whose true effect is zero."""

from dynsel.pipeline.for_scripts import placebo, read_parquet, write_parquet

from step import step

with step(snakemake):
    params = snakemake.params
    panel = read_parquet(snakemake.input.panel)
    result = placebo(panel, **params.columns, **params.settings, **params.own)
    result.draws.attrs |= {"note": result.note(), "level": result.level}
    write_parquet(result.draws, snakemake.output.draws)
