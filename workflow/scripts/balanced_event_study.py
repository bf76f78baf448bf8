from dynsel.results.plots.drawing import save_figure
from dynsel.results.plots.event_study import event_study_figure
from dynsel.results.storage import load
from dynsel.runtime.table_files import write_csv

from step import step

with step(snakemake):
    fit, balanced = load(snakemake.input.result), snakemake.params.balanced
    write_csv(fit.event_study(bands=True, balanced=balanced), snakemake.output.table)
    save_figure(event_study_figure(fit, bands=True, balanced=balanced), *snakemake.output.figure)
