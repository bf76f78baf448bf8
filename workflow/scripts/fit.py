"""Run one estimator, and save its result and its tables."""

from dynsel.pipeline.for_scripts import ENTRIES, read_parquet, save, write_csv

from step import step

with step(snakemake, copy_log_as=snakemake.params.former_log):
    params = snakemake.params
    files = snakemake.input
    output = snakemake.output
    entry = ENTRIES[params.method]
    panel = read_parquet(files.panel)
    fit = entry.resume(panel, params.arguments, files.distance, files.blocks)
    save(fit, output.result)
    write_csv(fit.cells, output.cells)
    write_csv(fit.event_study(bands=True), output.event_study)
    write_csv(fit.diagnostics, output.diagnostics)
    write_csv(fit.vcov_table(), output.vcov)
