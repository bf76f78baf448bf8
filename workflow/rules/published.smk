# A study's estimates beside published ones.

if SETTINGS["published"]:

    rule published:
        """Set the event studies beside the published one."""
        input:
            **COMPARED,
            code=code("published.py"),
        output:
            table("published", about="The published effects, beside DiD and the other estimators."),
        log:
            f"{LOGS}/published.log",
        conda:
            CONDA_ENV
        resources:
            **READS_RESULTS,
        params:
            labels=literal(LABELS),
            order=estimates.stems,  # Snakemake would miss a mere reordering of the inputs
            published=literal(SETTINGS["published"]),
        script:
            "../scripts/published.py"
