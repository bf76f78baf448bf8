# The dynamic ATTs and their benchmarks.

ESTIMATE_SETTINGS = ("cohorts", "history", "denoise", "level", *setup.tuning(but=["adjust"]))
# Blocks have distances of their own.
DISTANCE = [] if SETTINGS["block_size"] else rules.pseudo_distance.output.distance
BLOCKS = f"{PROCESSED}/blocks/{{method}}_{{job}}_of_{{jobs}}.npz"


rule blocks:
    """With `block_size`: run an estimator on one job's share of the blocks."""
    input:
        panel=rules.build_panel.output.panel,
        code=code("blocks.py"),
    output:
        blocks=BLOCKS,
    log:
        f"{LOGS}/blocks/{{method}}_{{job}}_of_{{jobs}}.log",
    wildcard_constraints:
        method="proposed|adjusted",
        job=r"\d+",
        jobs=r"\d+",
    conda:
        CONDA_ENV
    threads: this_run.cores
    resources:
        mem_mb=needs.matrix_memory,
        runtime=needs.estimate_minutes(SETTINGS["splits"]),
    params:
        columns=setup.block_columns,
        settings=settings(*ESTIMATE_SETTINGS),
    script:
        "../scripts/blocks.py"


rule estimate:
    """Run the paper's estimator."""
    input:
        panel=rules.build_panel.output.panel,
        distance=DISTANCE,
        blocks=setup.block_files(BLOCKS, "proposed"),
        code=code("estimate.py"),
    output:
        result=f"{RESULTS}/estimates/proposed.parquet",
        cells=f"{RESULTS}/estimates/proposed_cells.csv",
        event_study=f"{RESULTS}/estimates/proposed_event_study.csv",
        diagnostics=f"{RESULTS}/estimates/proposed_diagnostics.csv",
    log:
        f"{LOGS}/estimate.log",
    conda:
        CONDA_ENV
    threads: this_run.cores
    resources:
        mem_mb=needs.matrix_memory,
        runtime=needs.estimate_minutes(SETTINGS["splits"]),
    params:
        columns=setup.every_column(but=["adjust_for"]),
        settings=settings(*ESTIMATE_SETTINGS),
        adjust=False,
    script:
        "../scripts/estimate.py"


rule did:
    """Run Callaway and Sant'Anna's DiD, with one control group."""
    input:
        panel=rules.build_panel.output.panel,
        code=code("did.py"),
    output:
        result=f"{RESULTS}/estimates/did_{{controls}}.parquet",
        cells=f"{RESULTS}/estimates/did_{{controls}}_cells.csv",
        event_study=f"{RESULTS}/estimates/did_{{controls}}_event_study.csv",
        pre_treatment=f"{RESULTS}/estimates/did_{{controls}}_pre_treatment.csv",
    log:
        f"{LOGS}/did_{{controls}}.log",
    wildcard_constraints:
        controls="not_yet_treated|never_treated",
    conda:
        CONDA_ENV
    resources:
        mem_mb=needs.table_memory,
        runtime=LIGHT["runtime"],
    params:
        columns=columns("weights", "cluster"),
        settings=settings("cohorts", "level", "small_sample"),
    script:
        "../scripts/did.py"


if STUDY.name == "standin":

    rule planted_effect:
        """Average the true effect over the same cells as the estimates."""
        input:
            effects=rules.standin_files.output.effects,
            like=rules.estimate.output.result,
            code=code("planted_effect.py"),
        output:
            result=f"{RESULTS}/estimates/planted.parquet",
        log:
            f"{LOGS}/planted_effect.log",
        conda:
            CONDA_ENV
        resources:
            **LIGHT,
        script:
            "../scripts/planted_effect.py"


page.record(*workflow.rules)
