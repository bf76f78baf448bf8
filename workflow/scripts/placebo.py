from dynsel.estimators.placebo.performance import performance
from dynsel.estimators.placebo.plot import placebo_figure
from dynsel.reporting.placebo import placebo_table
from dynsel.reporting.writing import save_table
from dynsel.results.plots.drawing import save_figure
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    draws = read_parquet(snakemake.input.draws)
    table = performance(draws)
    save_table(placebo_table(table, draws.attrs["note"]), *snakemake.output.table)
    save_figure(placebo_figure(table, draws.attrs["level"]), *snakemake.output.figure)
