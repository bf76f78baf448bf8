"""Write and draw the event study of the cohorts that reach the event time `balanced`."""

from dynsel.pipeline.for_scripts import event_study_figure, load, save_figure, write_csv

from step import step

with step(snakemake):
    fit = load(snakemake.input.result)
    balanced = snakemake.params.balanced
    write_csv(fit.event_study(bands=True, balanced=balanced), snakemake.output.table)
    save_figure(event_study_figure(fit, bands=True, balanced=balanced), *snakemake.output.figure)
