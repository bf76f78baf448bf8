from dynsel.estimators.paper.distance.stored import store_distance
from dynsel.panel.build import build_panel
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    params = snakemake.params
    panel = build_panel(read_parquet(snakemake.input.panel), **params.columns)
    store_distance(panel, snakemake.output.distance, params.cohorts, **params.settings)
