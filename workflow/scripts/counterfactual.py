"""Draw each cohort's mean outcome beside its estimated untreated path."""

from dynsel.pipeline.for_scripts import counterfactual_figure, load, save_figure

from step import step

with step(snakemake):
    fit = load(snakemake.input.result)
    outcome = snakemake.params.outcome
    levels = counterfactual_figure(fit, outcome=outcome)
    save_figure(levels, *snakemake.output.levels)
    relative = counterfactual_figure(fit, relative=True, outcome=outcome)
    save_figure(relative, *snakemake.output.relative)
