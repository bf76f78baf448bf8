# Whether to trust the estimate: overlap, history balance and simultaneous bands.

if_main_has = estimates.if_main_has


rule diagnostic_tables:
    """Tabulate the main estimator's diagnostics, and write the summary."""
    input:
        result=MAIN_RESULT,
        code=code("diagnostic_tables.py"),
    output:
        overlap=if_main_has(
            "overlap",
            table(
                "overlap",
                "Diagnostics",
                about="Whether each cohort's adopters have donors like them, and who counts most.",
            ),
        ),
        influential=if_main_has("overlap", f"{RESULTS}/checks/influential_units.csv"),
        balance=if_main_has("balance", f"{RESULTS}/checks/balance.csv"),
        balance_test=if_main_has("balance", f"{RESULTS}/checks/balance_test.csv"),
        support_check=if_main_has("support", f"{RESULTS}/checks/support_check.csv"),
        support_by_cohort=if_main_has("support", f"{RESULTS}/checks/support_by_cohort.csv"),
        unsupported_units=if_main_has("support", f"{RESULTS}/checks/unsupported_units.csv"),
        history_check=if_main_has("history_check", f"{RESULTS}/checks/history_check.csv"),
        donor_weights=if_main_has("stand_ins", f"{RESULTS}/checks/donor_weights.csv"),
        period_weights=if_main_has("stand_ins", f"{RESULTS}/checks/period_weights.csv"),
        summary=f"{RESULTS}/summary.txt",
    log:
        f"{LOGS}/diagnostic_tables.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        event_times=SETTINGS["event_times"],
    script:
        "../scripts/diagnostic_tables.py"


rule diagnostic_figures:
    """Draw the event study with its band, and the main estimator's diagnostics."""
    input:
        result=MAIN_RESULT,
        code=code("diagnostic_figures.py"),
    output:
        event_study=figure(
            "event_study",
            "Diagnostics",
            about="The event study over all cohorts, with a band that covers the whole path at once.",
        ),
        overlap=if_main_has(
            "overlap",
            figure(
                "overlap",
                "Diagnostics",
                about="Whether each cohort's adopters have donors like them, and who counts most.",
            ),
        ),
        balance=if_main_has(
            "balance",
            figure(
                "balance",
                "Diagnostics",
                about="Adopters against their matches before the lag window. The gaps should be zero.",
            ),
        ),
        stand_ins=if_main_has(
            "stand_ins",
            figure(
                "stand_ins",
                "Diagnostics",
                about="Each cohort's heaviest donors, and the periods from which its change is measured.",
            ),
        ),
    log:
        f"{LOGS}/diagnostic_figures.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        event_times=SETTINGS["event_times"],
    script:
        "../scripts/diagnostic_figures.py"


rule pre_treatment:
    """Tabulate and draw an estimator's estimates before treatment."""
    input:
        result=RESULT.format(method=f"did_{SETTINGS['controls'][0]}"),
        code=code("pre_treatment.py"),
    output:
        table=table(
            "pre_treatment",
            "Diagnostics",
            about="DiD from each period before treatment to the next. Under parallel trends, all are zero.",
            when=estimates.having("pre_treatment"),
        ),
        figure=figure(
            "pre_treatment",
            "Diagnostics",
            about="DiD from each period before treatment to the next. Under parallel trends, all are zero.",
            when=estimates.having("pre_treatment"),
        ),
    log:
        f"{LOGS}/pre_treatment.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        outcome=literal(setup.outcome_label),
    script:
        "../scripts/pre_treatment.py"
