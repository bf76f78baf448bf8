from dynsel.estimator import estimate
from dynsel.files import read_parquet, write_csv
from dynsel.storage import save
from dynsel.study.distances import load_distance

from step import step

with step(snakemake):
    params, output = snakemake.params, snakemake.output
    panel = read_parquet(snakemake.input.panel).astype(
        dict.fromkeys(params.categorical, "category")
    )
    distance = load_distance(snakemake.input.distance)
    fit = estimate(panel, **params.columns, **params.settings, distance=distance)
    save(fit, output.result)
    write_csv(fit.cells, output.cells)
    write_csv(fit.event_study(bands=True), output.event_study)
    write_csv(fit.diagnostics, output.diagnostics)
