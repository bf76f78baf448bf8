# The pseudo-distances, stored for every later estimate.


rule pseudo_distance:
    """Compare every pair of units' histories."""
    input:
        panel=rules.build_panel.output.panel,
        code=numerical_code("pseudo_distance.py"),
    output:
        distance=f"{PROCESSED}/distance.parquet",
    log:
        f"{LOGS}/pseudo_distance.log",
    conda:
        CONDA_ENV
    threads: CORES
    resources:
        mem_mb=job_sizes.matrix_memory,
        runtime=job_sizes.distance_minutes,
    params:
        columns=columns(),
        settings=settings("history", "denoise", "min_history"),
        cohorts=setup.first_cohort(),
    script:
        "../scripts/pseudo_distance.py"
