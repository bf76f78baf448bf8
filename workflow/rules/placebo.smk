# How each estimator does on this panel's untreated outcomes, with fake adoptions.


rule placebo_draws:
    """Estimate the effect of fake adoptions, which is zero."""
    input:
        panel=rules.build_panel.output.panel,
        code=estimates.code("placebo_draws.py", estimates.in_placebo),
    output:
        draws=f"{RESULTS}/estimates/placebo.parquet",
    log:
        f"{LOGS}/placebo_draws.log",
    conda:
        CONDA_ENV
    threads: CORES
    resources:
        mem_mb=job_sizes.placebo_memory,
        runtime=job_sizes.placebo_minutes,
    params:
        columns=setup.every_column(),
        settings=settings(
            "cohorts",
            "history",
            "min_history",
            "trim",
            "denoise",
            "level",
            *setup.tuning(but=["adjust", "splits"]),
        ),
        own={
            "methods": [entry.method.key for entry in estimates.in_placebo],
            "controls": SETTINGS["controls"][0],
            "replications": SETTINGS["placebo_replications"],
            "rules": SETTINGS["placebo_rules"],
            "splits": SETTINGS["placebo_splits"],
        },
    script:
        "../scripts/placebo_draws.py"


rule placebo:
    """Tabulate and draw each estimator's bias, RMSE, mean standard error and coverage."""
    input:
        draws=rules.placebo_draws.output.draws,
        code=code("placebo.py"),
    output:
        table=table(
            "placebo",
            "Placebo",
            about="Each estimator's errors under each rule of fake adoption.",
            when=SETTINGS["placebo"],
        ),
        figure=figure(
            "placebo",
            "Placebo",
            about="The estimators' errors under fake adoptions, whose true effect is zero.",
            when=SETTINGS["placebo"],
        ),
    log:
        f"{LOGS}/placebo.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    script:
        "../scripts/placebo.py"
