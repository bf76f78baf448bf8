# Whether to trust the estimate: overlap, history balance and simultaneous bands.


rule diagnostic_tables:
    """Tabulate overlap, influence and history balance, and write the summary."""
    input:
        result=MAIN_RULE.output.result,
        code=code("diagnostic_tables.py"),
    output:
        overlap=table("overlap", "Diagnostics"),
        influential=f"{RESULTS}/checks/influential_units.csv",
        balance=f"{RESULTS}/checks/balance.csv",
        balance_test=f"{RESULTS}/checks/balance_test.csv",
        summary=f"{RESULTS}/summary.txt",
    log:
        f"{LOGS}/diagnostic_tables.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    script:
        "../scripts/diagnostic_tables.py"


rule diagnostic_figures:
    """Draw the event study with its band, the overlap, and the history balance."""
    input:
        result=MAIN_RULE.output.result,
        code=code("diagnostic_figures.py"),
    output:
        event_study=figure("event_study", "Diagnostics"),
        overlap=figure("overlap", "Diagnostics"),
        balance=figure("balance", "Diagnostics"),
    log:
        f"{LOGS}/diagnostic_figures.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    script:
        "../scripts/diagnostic_figures.py"


rule pre_treatment:
    """Tabulate and draw DiD's estimates before treatment, with the first control group."""
    input:
        result=expand(rules.did.output.result, controls=SETTINGS["controls"])[0],
        code=code("pre_treatment.py"),
    output:
        table=table("pre_treatment", "Diagnostics"),
        figure=figure("pre_treatment", "Diagnostics"),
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
