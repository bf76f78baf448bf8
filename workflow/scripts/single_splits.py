from dynsel.files import read_parquet, write_parquet
from dynsel.panel import build_panel
from dynsel.settings import Settings
from dynsel.single_splits import single_splits
from dynsel.study.distances import load_distance

from step import step

with step(snakemake):
    params, files = snakemake.params, snakemake.input
    table = read_parquet(files.panel).astype(dict.fromkeys(params.categorical, "category"))
    panel = build_panel(table, **params.columns)
    tuning = Settings(**params.tuning, splits=params.number)
    splits = single_splits(panel, params.cohorts, load_distance(files.distance), tuning)
    write_parquet(splits, snakemake.output.splits)
