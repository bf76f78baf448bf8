from dynsel.exhibits.sampling import sampling_figure
from dynsel.results.plots.drawing import save_figure
from dynsel.simulations.summary import read_shards

from step import step

with step(snakemake):
    save_figure(sampling_figure(read_shards(snakemake.input.shards)), *snakemake.output)
