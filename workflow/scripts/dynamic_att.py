from dynsel.reporting.comparison import Comparison
from dynsel.reporting.dynamic_att import dynamic_att_figure
from dynsel.reporting.overlay import overlay_figure
from dynsel.results.plots.drawing import save_figure

from step import step

with step(snakemake):
    files, params = snakemake.input, snakemake.params
    comparison = Comparison.load(files.results, files.planted, **params.labels)
    save_figure(dynamic_att_figure(comparison, **params.settings), *snakemake.output.cohorts)
    overlay = overlay_figure(
        comparison.results, comparison.outcome_label, event_times=params.event_times
    )
    save_figure(overlay, *snakemake.output.overlay)
