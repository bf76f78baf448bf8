from dynsel.replication.exhibits.sampling import sampling_figure
from dynsel.replication.simulations.summary import read_shards
from dynsel.results.plots.drawing import save_figure

from step import step

with step(snakemake):
    save_figure(sampling_figure(read_shards(snakemake.input.shards)), *snakemake.output)
