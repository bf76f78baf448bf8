# The study's tables and figures.


rule treatment_timing:
    """Count the units in each cohort."""
    input:
        panel=rules.build_panel.output.panel,
        dropped=rules.build_panel.output.dropped,
        code=code("treatment_timing.py"),
    output:
        table(
            "treatment_timing",
            about="How many units adopt in each period, and how many of them the panel keeps.",
        ),
    log:
        f"{LOGS}/treatment_timing.log",
    conda:
        CONDA_ENV
    resources:
        mem_mb=job_sizes.table_memory,
        runtime=SMALL_JOB["runtime"],
    params:
        columns=columns("weights"),
        settings=settings("cohorts"),
    script:
        "../scripts/treatment_timing.py"


rule att_by_horizon:
    """Tabulate the estimators, and their differences, over windows of horizons."""
    input:
        **COMPARED,
        code=code("att_by_horizon.py"),
    output:
        differences=table(
            "att_by_horizon",
            about="The effects over windows of horizons: each estimator, and its difference from DiD.",
        ),
        columns=table(
            "side_by_side",
            about="The overall effect and each window, with a column for each estimator.",
        ),
    log:
        f"{LOGS}/att_by_horizon.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        labels=literal(LABELS),
        order=estimates.stems,  # Snakemake would miss a mere reordering of the inputs
        settings=settings("horizons", "event_times", "stars", "digits"),
    script:
        "../scripts/att_by_horizon.py"


rule dynamic_att:
    """Draw the dynamic effects by cohort, and the event studies over one another."""
    input:
        **COMPARED,
        code=code("dynamic_att.py"),
    output:
        cohorts=figure(
            "dynamic_att", about="The effect at each horizon, by cohort, for each estimator."
        ),
        overlay=figure("side_by_side", about="The estimators' event studies over one another."),
    log:
        f"{LOGS}/dynamic_att.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        labels=literal(LABELS),
        order=estimates.stems,  # Snakemake would miss a mere reordering of the inputs
        settings=settings("first_horizon", "compared_horizon"),
        event_times=SETTINGS["event_times"],
    script:
        "../scripts/dynamic_att.py"


rule counterfactual:
    """Draw each cohort's mean outcome beside its estimated untreated path."""
    input:
        result=MAIN_RESULT,
        code=code("counterfactual.py"),
    output:
        levels=figure(
            "counterfactual",
            about="Each cohort's mean outcome, beside its estimated path without treatment.",
        ),
        relative=figure(
            "counterfactual_relative",
            about="The same paths, without the trend that all units share.",
        ),
    log:
        f"{LOGS}/counterfactual.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        outcome=literal(setup.outcome_label),
    script:
        "../scripts/counterfactual.py"


if SETTINGS["by"]:

    rule groups:
        """Run the main estimator within each group of `by`, and compare the groups."""
        input:
            panel=rules.build_panel.output.panel,
            code=estimates.code("groups.py", [MAIN]),
        output:
            table=table(
                "groups",
                about="The main estimator within each group, and the test that their effects are equal.",
            ),
            figure=figure(
                "groups", about="The main estimator's event study within each group of units."
            ),
            differences=f"{RESULTS}/tables/group_differences.csv",
        log:
            f"{LOGS}/groups.log",
        conda:
            CONDA_ENV
        threads: CORES
        resources:
            mem_mb=job_sizes.memory_of(MAIN),
            runtime=job_sizes.minutes_of(MAIN),
        params:
            method=MAIN.stem,
            arguments=literal(arguments_of(MAIN, SETTINGS)),
            settings=settings("by", "horizons"),
            look=settings("event_times", "stars", "digits"),
            outcome=literal(setup.outcome_label),
        script:
            "../scripts/groups.py"


if SETTINGS["balanced"] is not None:

    rule balanced_event_study:
        """Draw the event study of the cohorts that reach the event time `balanced`."""
        input:
            result=MAIN_RESULT,
            code=code("balanced_event_study.py"),
        output:
            table=f"{RESULTS}/estimates/event_study_balanced.csv",
            figure=figure(
                "event_study_balanced",
                about="The event study of only those cohorts that reach its last event time.",
            ),
        log:
            f"{LOGS}/balanced_event_study.log",
        conda:
            CONDA_ENV
        resources:
            **READS_RESULTS,
        params:
            balanced=SETTINGS["balanced"],
        script:
            "../scripts/balanced_event_study.py"


if APPLICATION:

    rule selection_tables:
        """Tabulate the logits."""
        input:
            logits=rules.selection_logits.output.logits,
            code=code("selection_tables.py"),
        output:
            levels=table(
                "selection",
                about="Whether adoption depends on lagged fertility: logits on the rate divided by 100.",
            ),
            logs=table(
                "selection_log",
                about="The same logits on the log of the rate, since the paper does not state its scale.",
            ),
        log:
            f"{LOGS}/selection_tables.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        script:
            "../scripts/selection_tables.py"
