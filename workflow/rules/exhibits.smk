# The study's tables and figures.

COMPARED = {
    "proposed": rules.estimate.output.result,
    "did": expand(rules.did.output.result, controls=SETTINGS["controls"]),
    "planted": [rules.planted_effect.output.result] if STUDY.name == "standin" else [],
}
LABELS = {
    "outcome_label": SETTINGS["outcome_label"] or column_roles(SETTINGS)["outcome"],
    "weights": SETTINGS["weights"],
}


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
        mem_mb=table_memory,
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
        **LIGHT,
    params:
        labels=literal(LABELS),
        order=SETTINGS["controls"],  # Snakemake would miss a mere reordering of the inputs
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
        **LIGHT,
    params:
        labels=literal(LABELS),
        order=SETTINGS["controls"],  # Snakemake would miss a mere reordering of the inputs
        settings=settings("first_horizon", "compared_horizon"),
    script:
        "../scripts/dynamic_att.py"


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


EXHIBITS = [
    *rules.dynamic_att.output,
    *rules.att_by_horizon.output,
    *rules.treatment_timing.output,
    *rules.diagnostic_tables.output,
    *rules.diagnostic_figures.output,
    *(rules.selection_tables.output if APPLICATION else []),
    *(rules.compare_sources.output if HAS_NATALITY else []),
]
# These have values of single units, and so must stay out of a deposit.
UNIT_LISTS = [rules.diagnostic_tables.output.influential]
UNIT_LISTS += [rules.compare_sources.output.counties] if HAS_NATALITY else []
# The logs of the rules so far, which every study runs once.
STUDY_LOGS = [log for each in workflow.rules for log in each.log if "{" not in log]


rule resolved_config:
    """Keep every setting, defaults included, beside the results, once they are all made."""
    input:
        exhibits=EXHIBITS,
        code=code("resolved_config.py"),
    output:
        config=f"{RESULTS}/config.yaml",
    log:
        f"{LOGS}/resolved_config.log",
    conda:
        CONDA_ENV
    resources:
        **LIGHT,
    params:
        config=literal(SETTINGS | {"study": STUDY.name}),
    script:
        "../scripts/resolved_config.py"
