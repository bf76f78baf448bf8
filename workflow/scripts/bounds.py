"""Bound an effect if its estimator's assumption fails, and write what HonestDiD takes."""

from dynsel.pipeline.for_scripts import (
    bounds_figure,
    bounds_table,
    honest_did_inputs,
    load,
    noting_refusal,
    save_figure,
    save_table,
    warnings_about,
    write_csv,
)

from step import step

with step(snakemake):
    fit = load(snakemake.input.result)
    output = snakemake.output
    event_times = snakemake.params.event_times
    with noting_refusal(f"the bounds for {fit.method}", *output.table, *output.figure):
        save_table(bounds_table(fit, event_times=event_times), *output.table)
        save_figure(bounds_figure(fit, event_times=event_times), *output.figure)
    with (
        noting_refusal(f"HonestDiD's inputs for {fit.method}", output.honest_did),
        warnings_about(output.honest_did),
    ):
        write_csv(honest_did_inputs(fit), output.honest_did)
