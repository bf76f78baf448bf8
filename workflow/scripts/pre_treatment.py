"""Tabulate and draw a result's estimates before treatment."""

from dynsel.pipeline.for_scripts import (
    load,
    noting_refusal,
    pre_treatment_figure,
    pre_treatment_table,
    save_figure,
    save_table,
)

from step import step

with step(snakemake):
    fit = load(snakemake.input.result)
    with noting_refusal(f"the estimates before treatment of {fit.method}", *snakemake.output):
        save_table(pre_treatment_table(fit, snakemake.params.outcome), *snakemake.output.table)
        save_figure(pre_treatment_figure(fit), *snakemake.output.figure)
