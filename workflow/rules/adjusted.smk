# Our adjusted estimator. With `adjust` it joins the exhibits, and the diagnostics are its own.


use rule estimate as adjusted_estimate with:
    input:
        panel=rules.build_panel.output.panel,
        distance=DISTANCE,
        blocks=setup.block_files(BLOCKS, "adjusted"),
        code=code("estimate.py"),
    output:
        result=f"{RESULTS}/estimates/adjusted.parquet",
        cells=f"{RESULTS}/estimates/adjusted_cells.csv",
        event_study=f"{RESULTS}/estimates/adjusted_event_study.csv",
        diagnostics=f"{RESULTS}/estimates/adjusted_diagnostics.csv",
    log:
        f"{LOGS}/adjusted_estimate.log",
    params:
        columns=setup.every_column(),
        settings=settings(*ESTIMATE_SETTINGS),
        adjust=True,


MAIN_RULE = rules.adjusted_estimate if SETTINGS["adjust"] else rules.estimate
page.record(MAIN_RULE)
