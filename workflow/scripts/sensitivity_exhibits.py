from dynsel.replication.exhibits import sensitivity
from dynsel.reporting.naming import adjustment_notes
from dynsel.reporting.writing import save_table
from dynsel.results.plots.drawing import save_figure
from dynsel.results.storage import load
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    params, output = snakemake.params, snakemake.output
    results = dict(zip(params.names, map(load, snakemake.input.results), strict=True))
    baseline, splits = results[params.names[0]], read_parquet(snakemake.input.splits)
    rows = sensitivity.specification_estimates(results, params.horizons)
    notes = adjustment_notes({fit.method: fit for fit in results.values()})
    table = sensitivity.sensitivity_table(rows, params.left_out, params.outcome, notes)
    save_table(table, *output.table)
    save_figure(sensitivity.specification_figure(rows, baseline.level), *output.specifications)
    save_figure(sensitivity.splits_figure(splits, baseline, params.horizons), *output.splits)
