"""Average the adopters' outcome and their untreated path by event time."""

from dynsel.pipeline.for_scripts import (
    load,
    mean_counterfactual_figure,
    noting_refusal,
    save_figure,
    write_csv,
)

from step import step

with step(snakemake):
    fit = load(snakemake.input.result)
    output = snakemake.output
    with noting_refusal("the counterfactual by event time", *output):
        write_csv(fit.counterfactual(by_event_time=True), output.paths)
        figure = mean_counterfactual_figure(fit, outcome=snakemake.params.outcome)
        save_figure(figure, *output.figure)
