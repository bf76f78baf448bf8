from dynsel.results.plots.counterfactual import counterfactual_figure
from dynsel.results.plots.drawing import save_figure
from dynsel.results.storage import load

from step import step

with step(snakemake):
    fit, outcome = load(snakemake.input.result), snakemake.params.outcome
    save_figure(counterfactual_figure(fit, outcome=outcome), *snakemake.output.levels)
    save_figure(counterfactual_figure(fit, True, outcome=outcome), *snakemake.output.relative)
