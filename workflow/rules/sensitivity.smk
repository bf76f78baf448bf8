# How much the open choices matter: other specifications, and many single splits.

from dynsel.pipeline.for_rules import BASELINE, EVERY_ALTERNATIVE, Alternatives

alternatives = Alternatives(setup)
OTHER = "sensitivity/{alternative}"  # the subfolder of an alternative's files


wildcard_constraints:
    alternative="|".join(EVERY_ALTERNATIVE),


use rule build_panel as alternative_panel with:
    output:
        panel=f"{PROCESSED}/{OTHER}/panel.parquet",
        dropped=f"{PROCESSED}/{OTHER}/dropped_units.parquet",
        report=f"{RESULTS}/{OTHER}/dropped_units.csv",
    log:
        f"{LOGS}/{OTHER}/build_panel.log",
    params:
        settings=alternatives.settings("female_population"),


# An alternative shares the baseline's panel and distance, unless its settings change them.
OTHER_PANEL = alternatives.own_if_changed(
    "female_population",
    own=rules.alternative_panel.output.panel,
    baseline=rules.build_panel.output.panel,
)


use rule pseudo_distance as alternative_distance with:
    input:
        panel=OTHER_PANEL,
        code=numerical_code("pseudo_distance.py"),
    output:
        distance=f"{PROCESSED}/{OTHER}/distance.parquet",
    log:
        f"{LOGS}/{OTHER}/pseudo_distance.log",
    params:
        columns=columns(),
        settings=alternatives.settings("history", "denoise", "min_history"),
        cohorts=alternatives.first_cohort,


OTHER_DISTANCE = alternatives.own_if_changed(
    "female_population",
    "history",
    own=rules.alternative_distance.output.distance,
    baseline=rules.pseudo_distance.output.distance,
)


use rule fit as alternative_estimate with:
    input:
        panel=OTHER_PANEL,
        distance=lambda wildcards: [] if SETTINGS["block_size"] else [OTHER_DISTANCE(wildcards)],
        blocks=[],
        code=estimates.code("fit.py", [BASELINE]),
    output:
        result=f"{RESULTS}/{OTHER}/proposed.parquet",
        cells=f"{RESULTS}/{OTHER}/proposed_cells.csv",
        event_study=f"{RESULTS}/{OTHER}/proposed_event_study.csv",
        diagnostics=f"{RESULTS}/{OTHER}/proposed_diagnostics.csv",
        vcov=f"{RESULTS}/{OTHER}/proposed_vcov.csv",
    log:
        f"{LOGS}/{OTHER}/estimate.log",
    threads: CORES
    resources:
        mem_mb=job_sizes.matrix_memory,
        runtime=job_sizes.estimate_minutes(SETTINGS["splits"]),
    params:
        method=BASELINE.stem,
        arguments=alternatives.arguments,
        former_log=None,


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
    threads: CORES
    resources:
        mem_mb=job_sizes.matrix_memory,
        runtime=job_sizes.estimate_minutes(SETTINGS["single_splits"]),
    params:
        columns=setup.every_column(but=["adjust_for"]),
        settings=settings(
            "cohorts",
            "history",
            "min_history",
            "denoise",
            *setup.tuning(but=["splits", "adjust", "small_sample", "block_size"]),
        ),
        number=SETTINGS["single_splits"],
    script:
        "../scripts/single_splits.py"


SPECIFICATIONS = alternatives.rows(rules.alternative_estimate.output.result, RESULT)


rule sensitivity_exhibits:
    """Tabulate and draw the effects under each specification, and over single splits."""
    input:
        results=list(SPECIFICATIONS.values()),
        splits=rules.single_splits.output.splits,
        code=code("sensitivity_exhibits.py"),
    output:
        table=table(
            "sensitivity",
            "Sensitivity",
            about="The effects by horizon, with one of the paper's open choices changed at a time.",
        ),
        specifications=figure(
            "specifications",
            "Sensitivity",
            about="The same specifications, with their confidence intervals.",
        ),
        splits=figure(
            "single_splits",
            "Sensitivity",
            about="How much the estimate depends on the sample split. The paper reports one split.",
        ),
    log:
        f"{LOGS}/sensitivity_exhibits.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        names=list(SPECIFICATIONS),
        left_out=alternatives.left_out,
        outcome=literal(setup.outcome_label),
        horizons=SETTINGS["horizons"],
    script:
        "../scripts/sensitivity_exhibits.py"
