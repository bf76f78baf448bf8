# The estimates. dynsel/estimators/registry.py says what each estimator takes and needs.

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
        job=r"\d+",
        jobs=r"\d+",
    conda:
        CONDA_ENV
    threads: CORES
    resources:
        mem_mb=job_sizes.fit_memory,
        runtime=job_sizes.fit_minutes,
    params:
        arguments=estimates.arguments,
    script:
        "../scripts/blocks.py"


rule fit:
    """Run one estimator."""
    input:
        panel=rules.build_panel.output.panel,
        distance=estimates.distance(rules.pseudo_distance.output.distance),
        blocks=estimates.blocks(BLOCKS),
        code=estimates.own_code("fit.py"),
    output:
        result=RESULT,
        cells=f"{ESTIMATE}_cells.csv",
        event_study=f"{ESTIMATE}_event_study.csv",
        diagnostics=f"{ESTIMATE}_diagnostics.csv",
        vcov=f"{ESTIMATE}_vcov.csv",
    log:
        f"{LOGS}/{{method}}.log",
    conda:
        CONDA_ENV
    threads: estimates.threads(CORES)
    resources:
        mem_mb=job_sizes.fit_memory,
        runtime=job_sizes.fit_minutes,
    params:
        method="{method}",
        arguments=estimates.arguments,
        former_log=lambda wildcards: FORMER_LOGS.get(wildcards.method),
    script:
        "../scripts/fit.py"


rule pre_treatment_cells:
    """Write the estimates before treatment."""
    input:
        result=RESULT,
        code=code("pre_treatment_cells.py"),
    output:
        table=f"{ESTIMATE}_pre_treatment.csv",
    log:
        f"{LOGS}/{{method}}_pre_treatment.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    script:
        "../scripts/pre_treatment_cells.py"


if PLANTED:

    rule planted_effect:
        """Average the true effect over the same cells as the estimates."""
        input:
            effects=rules.standin_files.output.effects,
            like=COMPARED["results"][0],
            code=code("planted_effect.py"),
        output:
            result=PLANTED[0],
        log:
            f"{LOGS}/planted_effect.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        script:
            "../scripts/planted_effect.py"
