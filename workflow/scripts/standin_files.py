"""Generate synthetic source files with the layouts of the real ones."""

from dynsel.pipeline.for_scripts import write_parquet, write_standin

from step import step

with step(snakemake):
    effects = write_standin(dict(snakemake.output.items()), snakemake.params.seed)
    write_parquet(effects, snakemake.output.effects)
