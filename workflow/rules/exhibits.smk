# The study's tables and figures.


rule treatment_timing:
    """Count the units in each cohort."""
    input:
        panel=rules.build_panel.output.panel,
        dropped=rules.build_panel.output.dropped,
        code=code("treatment_timing.py"),
    output:
        table("treatment_timing"),
    log:
        f"{LOGS}/treatment_timing.log",
    conda:
        CONDA_ENV
    resources:
        mem_mb=needs.table_memory,
        runtime=LIGHT["runtime"],
    params:
        columns=columns(),
        settings=settings("cohorts"),
    script:
        "../scripts/treatment_timing.py"


rule att_by_horizon:
    """Tabulate the estimators, and their differences, over windows of horizons."""
    input:
        **COMPARED,
        code=code("att_by_horizon.py"),
    output:
        table("att_by_horizon"),
    log:
        f"{LOGS}/att_by_horizon.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        labels=literal(LABELS),
        order=estimates.stems,  # Snakemake would miss a mere reordering of the inputs
        settings=settings("horizons"),
    script:
        "../scripts/att_by_horizon.py"


rule dynamic_att:
    """Draw the dynamic effects by cohort."""
    input:
        **COMPARED,
        code=code("dynamic_att.py"),
    output:
        figure("dynamic_att"),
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
    script:
        "../scripts/dynamic_att.py"


rule counterfactual:
    """Draw each cohort's mean outcome beside its estimated untreated path."""
    input:
        result=MAIN_RESULT,
        code=code("counterfactual.py"),
    output:
        levels=figure("counterfactual"),
        relative=figure("counterfactual_relative"),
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


if SETTINGS["balanced"] is not None:

    rule balanced_event_study:
        """Draw the event study of the cohorts that reach the event time `balanced`."""
        input:
            result=MAIN_RESULT,
            code=code("balanced_event_study.py"),
        output:
            table=f"{RESULTS}/estimates/event_study_balanced.csv",
            figure=figure("event_study_balanced"),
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
            levels=table("selection"),
            logs=table("selection_log"),
        log:
            f"{LOGS}/selection_tables.log",
        conda:
            CONDA_ENV
        resources:
            **LIGHT,
        script:
            "../scripts/selection_tables.py"
