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
        **LIGHT,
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
        **LIGHT,
    script:
        "../scripts/diagnostic_figures.py"
