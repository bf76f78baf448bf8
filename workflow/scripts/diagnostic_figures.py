"""Draw the event study, and each diagnostic that the main result has."""

from dynsel.pipeline.for_scripts import (
    balance_figure,
    donors_figure,
    event_study_figure,
    load,
    overlap_figure,
    save_figure,
)

from step import step

with step(snakemake):
    fit = load(snakemake.input.result)
    output = snakemake.output
    event_study = event_study_figure(fit, bands=True, event_times=snakemake.params.event_times)
    save_figure(event_study, *output.event_study)
    if fit.has("overlap"):
        save_figure(overlap_figure(fit), *output.overlap)
    if fit.has("balance"):
        save_figure(balance_figure(fit), *output.balance)
    if fit.has("stand_ins"):
        save_figure(donors_figure(fit), *output.stand_ins)
