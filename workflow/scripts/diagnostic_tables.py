"""Write the summary, and each diagnostic that the main result has."""

import pandas as pd

from dynsel.pipeline.for_scripts import (
    HISTORY_CHECK_COLUMNS,
    load,
    overlap_table,
    save_table,
    write_csv,
    write_text,
)

from step import step

with step(snakemake):
    fit = load(snakemake.input.result)
    output = snakemake.output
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
    if output.history_check:
        if fit.has("history_check"):
            checked = fit.history_check()
        else:  # the history is too short to halve
            checked = pd.DataFrame(columns=HISTORY_CHECK_COLUMNS)
        write_csv(checked, output.history_check)
    summary = fit.summary(event_times=snakemake.params.event_times)
    write_text(f"{summary}\n", output.summary)
