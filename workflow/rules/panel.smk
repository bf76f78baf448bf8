# The study's long table, and the units that drop out of it.

if APPLICATION:

    rule build_panel:
        """Join the two sources into the county fertility panel."""
        input:
            fertility=rules.ingest_fertility.output.table,
            natality=rules.ingest_natality.output.table if HAS_NATALITY else [],
            code=code("county_panel.py"),
        output:
            panel=f"{PROCESSED}/panel.parquet",
            dropped=f"{PROCESSED}/dropped_units.parquet",
            report=f"{RESULTS}/checks/dropped_units.csv",
        log:
            f"{LOGS}/build_panel.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        params:
            settings=settings("female_population"),
        script:
            "../scripts/county_panel.py"

else:

    rule build_panel:
        """Read and check the user's table."""
        input:
            raw=user_file(SETTINGS["data"]),
            code=code("own_panel.py"),
        output:
            panel=f"{PROCESSED}/panel.parquet",
            dropped=f"{PROCESSED}/dropped_units.parquet",
            report=f"{RESULTS}/checks/dropped_units.csv",
        log:
            f"{LOGS}/build_panel.log",
        conda:
            CONDA_ENV
        resources:
            mem_mb=job_sizes.table_memory,
            runtime=SMALL_JOB["runtime"],
        params:
            columns=setup.every_column(),
            by=literal(SETTINGS["by"]),
            dialect=settings("encoding", "decimal", "sheet", "stata_dates", "na_values"),
            history=setup.needed_history(),
            path=literal(SETTINGS["data"]),
            stamp=setup.stamp(SETTINGS["data"]),
        script:
            "../scripts/own_panel.py"


if HAS_NATALITY:

    rule compare_sources:
        """Report how the two sources agree, and which counties are lost."""
        input:
            fertility=rules.ingest_fertility.output.table,
            natality=rules.ingest_natality.output.table,
            dropped=rules.build_panel.output.dropped,
            code=code("compare_sources.py"),
        output:
            summary=f"{RESULTS}/checks/source_agreement.csv",
            counties=f"{RESULTS}/checks/source_disagreements.csv",
            matches=f"{RESULTS}/checks/county_matches.csv",
            lost=f"{RESULTS}/checks/lost_weight.csv",
            states=f"{RESULTS}/checks/dropped_by_state.csv",
        log:
            f"{LOGS}/compare_sources.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        params:
            settings=settings("female_population"),
            cohorts=SETTINGS["cohorts"],
        script:
            "../scripts/compare_sources.py"
