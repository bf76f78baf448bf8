"""Tabulate each estimator's effects, and their differences, over windows of horizons."""

from dynsel.pipeline.for_scripts import Comparison, horizon_table, save_table, table

from step import step

with step(snakemake):
    files = snakemake.input
    params = snakemake.params
    comparison = Comparison.load(files.results, files.planted, **params.labels)
    save_table(horizon_table(comparison, **params.settings), *snakemake.output.differences)

    options = dict(params.settings)
    windows = options.pop("horizons")
    side_by_side = table(
        comparison.results, "window", windows=windows, outcome=comparison.outcome_label, **options
    )
    side_by_side.save(*snakemake.output.columns)
