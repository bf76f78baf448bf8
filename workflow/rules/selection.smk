# Does adoption depend on lagged fertility?

if APPLICATION:

    rule selection_logits:
        """Fit the 30 logits, with the lagged rate in levels and in logs."""
        input:
            fertility=rules.ingest_fertility.output.table,
            census=rules.ingest_census.output.table,
            code=code("selection_logits.py"),
        output:
            logits=f"{RESULTS}/estimates/selection.parquet",
        log:
            f"{LOGS}/selection_logits.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        params:
            settings=settings("cohorts"),
        script:
            "../scripts/selection_logits.py"
