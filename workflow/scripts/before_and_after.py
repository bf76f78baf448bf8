"""Draw every estimator's errors before treatment, and its effects after."""

from dynsel.pipeline.for_scripts import Comparison, noting_refusal, overlay_figure, save_figure

from step import step

with step(snakemake):
    files = snakemake.input
    params = snakemake.params
    comparison = Comparison.load(files.results, files.planted, **params.labels)
    with noting_refusal("the figure before and after treatment", *snakemake.output):
        figure = overlay_figure(
            comparison.results,
            comparison.outcome_label,
            event_times=params.event_times,
            pre_treatment=True,
        )
        save_figure(figure, *snakemake.output)
