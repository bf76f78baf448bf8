from dynsel.reporting.diagnostic_tables import pre_treatment_table
from dynsel.reporting.writing import save_table
from dynsel.results.plots.drawing import save_figure
from dynsel.results.plots.event_study import pre_treatment_figure
from dynsel.results.storage import load

from step import step

with step(snakemake):
    fit = load(snakemake.input.result)
    save_table(pre_treatment_table(fit, snakemake.params.outcome), *snakemake.output.table)
    save_figure(pre_treatment_figure(fit), *snakemake.output.figure)
