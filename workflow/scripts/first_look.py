"""Describe the panel, and test whether adoption follows past outcomes."""

import warnings

from dynsel.pipeline.for_scripts import (
    PanelWarning,
    describe,
    description_figure,
    noting_refusal,
    read_parquet,
    save_figure,
    selection,
    selection_figure,
    warn,
)

from step import step

with step(snakemake):
    params = snakemake.params
    output = snakemake.output
    panel = read_parquet(snakemake.input.panel)

    about_sample = ()
    files = [*output.description, *output.cohorts, *output.units_kept]
    with noting_refusal("a description of its panel", *files):
        description = describe(panel, **params.arguments)
        about_sample = description.warnings
        save_figure(description_figure(description), *output.description)
        description.table().save(*output.cohorts)
        description.settings_table().save(*output.units_kept)

    with noting_refusal("the test of selection", *output.selection_table, *output.selection_figure):
        # Each estimator warns of its own sample, which need not be the one that is tested here.
        with warnings.catch_warnings(action="ignore", category=PanelWarning):
            found = selection(panel, **params.arguments, **params.inference)
        warn(*(message for message in found.warnings if message not in about_sample))
        found.table().save(*output.selection_table)
        save_figure(selection_figure(found), *output.selection_figure)
