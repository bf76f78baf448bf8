from dynsel.files import read_parquet
from dynsel.panel import build_panel
from dynsel.study.distances import store_distance

from step import step

with step(snakemake):
    params = snakemake.params
    panel = build_panel(read_parquet(snakemake.input.panel), **params.columns)
    store_distance(panel, snakemake.output.distance, params.cohorts, **params.settings)
