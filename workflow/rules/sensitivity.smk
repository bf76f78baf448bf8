# How much the open choices matter: other specifications, and many single splits.

OTHER = "sensitivity/{alternative}"


wildcard_constraints:
    alternative="|".join(ALTERNATIVES),


use rule build_panel as alternative_panel with:
    output:
        panel=f"{PROCESSED}/{OTHER}/panel.parquet",
        dropped=f"{PROCESSED}/{OTHER}/dropped_units.parquet",
        report=f"{RESULTS}/{OTHER}/dropped_units.csv",
    log:
        f"{LOGS}/{OTHER}/build_panel.log",
    params:
        settings=lambda wildcards: alternative(wildcards, "female_population"),


use rule pseudo_distance as alternative_distance with:
    input:
        panel=lambda wildcards: alternative_inputs(wildcards)["panel"],
        code=code("pseudo_distance.py"),
    output:
        distance=f"{PROCESSED}/{OTHER}/distance.parquet",
    log:
        f"{LOGS}/{OTHER}/pseudo_distance.log",
    params:
        columns=columns(),
        settings=lambda wildcards: alternative(wildcards, "history", "denoise"),
        cohorts=first_cohort(),


use rule estimate as alternative_estimate with:
    input:
        unpack(alternative_inputs),
        code=code("estimate.py"),
    output:
        result=f"{RESULTS}/{OTHER}/proposed.parquet",
        cells=f"{RESULTS}/{OTHER}/proposed_cells.csv",
        event_study=f"{RESULTS}/{OTHER}/proposed_event_study.csv",
        diagnostics=f"{RESULTS}/{OTHER}/proposed_diagnostics.csv",
    log:
        f"{LOGS}/{OTHER}/estimate.log",
    params:
        columns=lambda w: column_roles(SETTINGS) | alternative(w, *ESTIMATE_COLUMNS),
        categorical=literal(SETTINGS["categorical"]),
        settings=lambda wildcards: alternative(wildcards, *ESTIMATE_SETTINGS),


rule single_splits:
    """Estimate on each of many splits alone, as the paper does on one."""
    input:
        panel=rules.build_panel.output.panel,
        distance=rules.pseudo_distance.output.distance,
        code=code("single_splits.py"),
    output:
        splits=f"{RESULTS}/estimates/single_splits.parquet",
    log:
        f"{LOGS}/single_splits.log",
    conda:
        CONDA_ENV
    threads: all_cores()
    resources:
        mem_mb=matrix_memory,
        runtime=estimate_minutes(SETTINGS["single_splits"]),
    params:
        columns=columns(*ESTIMATE_COLUMNS),
        categorical=literal(SETTINGS["categorical"]),
        cohorts=SETTINGS["cohorts"],
        tuning=settings("lags", *TUNING),
        number=SETTINGS["single_splits"],
    script:
        "../scripts/single_splits.py"


rule sensitivity_exhibits:
    """Tabulate and draw the effects under each specification, and over single splits."""
    input:
        results=list(specification_results().values()),
        splits=rules.single_splits.output.splits,
        code=code("sensitivity_exhibits.py"),
    output:
        table=table("sensitivity", "Sensitivity"),
        specifications=figure("specifications", "Sensitivity"),
        splits=figure("single_splits", "Sensitivity"),
    log:
        f"{LOGS}/sensitivity_exhibits.log",
    conda:
        CONDA_ENV
    resources:
        **LIGHT,
    params:
        names=list(specification_results()),
        left_out=[other.label for name, other in ALTERNATIVES.items() if name not in TRIED],
        outcome=literal(LABELS["outcome_label"]),
        horizons=SETTINGS["horizons"],
    script:
        "../scripts/sensitivity_exhibits.py"


SENSITIVITY = list(rules.sensitivity_exhibits.output)
