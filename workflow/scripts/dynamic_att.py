"""Draw the dynamic effects by cohort, and the event studies over one another."""

from dynsel.pipeline.for_scripts import Comparison, dynamic_att_figure, overlay_figure, save_figure

from step import step

with step(snakemake):
    files = snakemake.input
    params = snakemake.params
    comparison = Comparison.load(files.results, files.planted, **params.labels)
    save_figure(dynamic_att_figure(comparison, **params.settings), *snakemake.output.cohorts)
    overlay = overlay_figure(
        comparison.results, comparison.outcome_label, event_times=params.event_times
    )
    save_figure(overlay, *snakemake.output.overlay)
