"""Tabulate and draw the effects under each specification, and over single splits."""

from dynsel.pipeline.for_scripts import (
    adjustment_notes,
    load,
    read_parquet,
    save_figure,
    save_table,
    sensitivity_table,
    specification_estimates,
    specification_figure,
    splits_figure,
)

from step import step

with step(snakemake):
    params = snakemake.params
    output = snakemake.output
    results = dict(zip(params.names, map(load, snakemake.input.results), strict=True))
    baseline = results[params.names[0]]
    splits = read_parquet(snakemake.input.splits)

    rows = specification_estimates(results, params.horizons)
    notes = adjustment_notes({fit.method: fit for fit in results.values()})
    save_table(sensitivity_table(rows, params.left_out, params.outcome, notes), *output.table)
    save_figure(specification_figure(rows, baseline.level), *output.specifications)
    save_figure(splits_figure(splits, baseline, params.horizons), *output.splits)
