import pandas as pd

from dynsel.estimators.registry import ENTRIES
from dynsel.reporting.groups.run import by_group
from dynsel.reporting.overlay import overlay_figure
from dynsel.results.plots.drawing import save_figure
from dynsel.runtime.table_files import read_parquet, write_csv

from step import step

with step(snakemake):
    params, output, panel = snakemake.params, snakemake.output, read_parquet(snakemake.input.panel)
    estimator, by = ENTRIES[params.method].function(), params.settings["by"]
    groups = by_group(estimator, panel, by, **params.arguments)
    windows, times = params.settings["horizons"], params.look["event_times"]
    table = groups.table("window", windows=windows, outcome=params.outcome, **params.look)
    table.save(*output.table)
    save_figure(
        overlay_figure(groups.labelled(), params.outcome, event_times=times), *output.figure
    )
    nothing = pd.DataFrame(columns=["first", "second"])
    write_csv(
        groups.differences(event_times=times) if len(groups) > 1 else nothing, output.differences
    )
