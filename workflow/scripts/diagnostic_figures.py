from dynsel.results.plots.diagnostics import balance_figure, overlap_figure
from dynsel.results.plots.drawing import save_figure
from dynsel.results.plots.event_study import event_study_figure
from dynsel.results.plots.stand_ins import stand_ins_figure
from dynsel.results.storage import load

from step import step

with step(snakemake):
    fit, output = load(snakemake.input.result), snakemake.output
    path = event_study_figure(fit, bands=True, event_times=snakemake.params.event_times)
    save_figure(path, *output.event_study)
    if fit.has("overlap"):
        save_figure(overlap_figure(fit), *output.overlap)
    if fit.has("balance"):
        save_figure(balance_figure(fit), *output.balance)
    if fit.has("stand_ins"):
        save_figure(stand_ins_figure(fit), *output.stand_ins)
