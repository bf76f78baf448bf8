from dynsel.comparators.callaway_santanna import did
from dynsel.results.storage import save
from dynsel.runtime.table_files import read_parquet, write_csv

from step import step

with step(snakemake):
    params, output = snakemake.params, snakemake.output
    panel = read_parquet(snakemake.input.panel)
    fit = did(panel, **params.columns, **params.settings, controls=snakemake.wildcards.controls)
    save(fit, output.result)
    write_csv(fit.cells, output.cells)
    write_csv(fit.event_study(bands=True), output.event_study)
    write_csv(fit.pre_treatment(), output.pre_treatment)
