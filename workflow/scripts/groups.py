"""Run the main estimator within each group of units, and compare the groups."""

import pandas as pd

from dynsel.pipeline.for_scripts import (
    ENTRIES,
    by_group,
    overlay_figure,
    read_parquet,
    save_figure,
    write_csv,
)

from step import step

with step(snakemake):
    params = snakemake.params
    output = snakemake.output
    panel = read_parquet(snakemake.input.panel)
    estimator = ENTRIES[params.method].function()
    groups = by_group(estimator, panel, params.settings["by"], **params.arguments)

    windows = params.settings["horizons"]
    table = groups.table("window", windows=windows, outcome=params.outcome, **params.look)
    table.save(*output.table)

    event_times = params.look["event_times"]
    figure = overlay_figure(groups.labelled(), params.outcome, event_times=event_times)
    save_figure(figure, *output.figure)

    if len(groups) > 1:
        differences = groups.differences(event_times=event_times)
    else:
        differences = pd.DataFrame(columns=["first", "second"])
    write_csv(differences, output.differences)
