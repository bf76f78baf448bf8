from dynsel.estimators.paper.distance.stored import load_distance
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.paper.single_splits import single_splits
from dynsel.panel.build import build_panel
from dynsel.runtime.table_files import read_parquet, write_parquet

from step import step

with step(snakemake):
    params, files = snakemake.params, snakemake.input
    panel = build_panel(read_parquet(files.panel), **params.columns)
    tuning = Settings(**params.tuning, splits=params.number)
    splits = single_splits(panel, params.cohorts, load_distance(files.distance), tuning)
    write_parquet(splits, snakemake.output.splits)
