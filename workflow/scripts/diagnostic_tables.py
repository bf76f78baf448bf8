import pandas as pd

from dynsel.reporting.diagnostic_tables import overlap_table
from dynsel.reporting.writing import save_table
from dynsel.results.diagnostics.history_check import COLUMNS
from dynsel.results.storage import load
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import write_csv

from step import step

with step(snakemake):
    fit, output = load(snakemake.input.result), snakemake.output
    if fit.has("overlap"):
        save_table(overlap_table(fit), *output.overlap)
        write_csv(fit.influential(), output.influential)
    if fit.has("balance"):
        write_csv(fit.balance(), output.balance)
        write_csv(fit.balance_test(), output.balance_test)
    if fit.has("stand_ins"):
        write_csv(fit.donor_weights(), output.donor_weights)
        write_csv(fit.period_weights(), output.period_weights)
    if fit.has("support"):
        write_csv(fit.support_check(), output.support_check)
        write_csv(fit.support_check(by_cohort=True), output.support_by_cohort)
        write_csv(fit.unsupported_units(), output.unsupported_units)
    if output.history_check:  # which stays empty if the history is too short to halve
        checked = fit.history_check() if fit.has("history_check") else pd.DataFrame(columns=COLUMNS)
        write_csv(checked, output.history_check)
    summary = fit.summary(event_times=snakemake.params.event_times)
    write_text(f"{summary}\n", output.summary)
