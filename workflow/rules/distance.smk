# The pseudo-distances, stored for every later estimate.


rule pseudo_distance:
    """Compare every pair of units' histories."""
    input:
        panel=rules.build_panel.output.panel,
        code=code("pseudo_distance.py"),
    output:
        distance=f"{PROCESSED}/distance.parquet",
    log:
        f"{LOGS}/pseudo_distance.log",
    conda:
        CONDA_ENV
    threads: all_cores()
    resources:
        mem_mb=matrix_memory,
        runtime=lambda wildcards, input: needs.distance_minutes(units(input)),
    params:
        columns=columns(),
        settings=settings("history", "denoise"),
        cohorts=first_cohort(),
    script:
        "../scripts/pseudo_distance.py"
