"""Draw the sampling distributions of the paper's Figure 1."""

from dynsel.pipeline.for_scripts import read_shards, sampling_figure, save_figure

from step import step

with step(snakemake):
    save_figure(sampling_figure(read_shards(snakemake.input.shards)), *snakemake.output)
