from dynsel.estimators.registry import ENTRIES
from dynsel.results.storage import save
from dynsel.runtime.table_files import read_parquet, write_csv

from step import step

with step(snakemake, copy_log_as=snakemake.params.former_log):
    params, files, output = snakemake.params, snakemake.input, snakemake.output
    entry, panel = ENTRIES[params.method], read_parquet(files.panel)
    fit = entry.resume(panel, params.arguments, files.distance, files.blocks)
    save(fit, output.result)
    write_csv(fit.cells, output.cells)
    write_csv(fit.event_study(bands=True), output.event_study)
    write_csv(fit.diagnostics, output.diagnostics)
    write_csv(fit.vcov_table(), output.vcov)
