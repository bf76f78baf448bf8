from dynsel.reporting.comparison import Comparison
from dynsel.reporting.horizons import horizon_table
from dynsel.reporting.side_by_side import table
from dynsel.reporting.writing import save_table

from step import step

with step(snakemake):
    files, params = snakemake.input, snakemake.params
    comparison = Comparison.load(files.results, files.planted, **params.labels)
    save_table(horizon_table(comparison, **params.settings), *snakemake.output.differences)
    look = dict(params.settings)
    windows, outcome = look.pop("horizons"), comparison.outcome_label
    columns = table(comparison.results, "window", windows=windows, outcome=outcome, **look)
    columns.save(*snakemake.output.columns)
