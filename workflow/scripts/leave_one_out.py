"""Run one estimator again without each cluster or unit."""

from dynsel.pipeline.for_scripts import (
    ENTRIES,
    leave_one_out,
    leave_one_out_figure,
    noting_refusal,
    read_parquet,
    save_figure,
)

from step import step

with step(snakemake):
    params = snakemake.params
    output = snakemake.output
    entry = ENTRIES[params.method]
    panel = read_parquet(snakemake.input.panel)
    with noting_refusal(f"the refits of {entry.method.label}", *output.table, *output.figure):
        refits = leave_one_out(
            entry.function(), panel, event_times=params.event_times, **params.arguments
        )
        refits.table().save(*output.table)
        save_figure(leave_one_out_figure(refits), *output.figure)
