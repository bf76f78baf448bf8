from dynsel.distance.stored import load_distance
from dynsel.estimator.algorithm import estimate
from dynsel.results.storage import save
from dynsel.runtime.table_files import read_parquet, write_csv

from step import step

with step(snakemake):
    params, output = snakemake.params, snakemake.output
    panel = read_parquet(snakemake.input.panel)
    distance = load_distance(snakemake.input.distance)
    fit = estimate(
        panel, **params.columns, **params.settings, adjust=params.adjust, distance=distance
    )
    save(fit, output.result)
    write_csv(fit.cells, output.cells)
    write_csv(fit.event_study(bands=True), output.event_study)
    write_csv(fit.diagnostics, output.diagnostics)
