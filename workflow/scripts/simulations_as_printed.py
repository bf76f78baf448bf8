"""Set out Figure 1 and Tables 1 to 3 in the paper's layout."""

import shutil

from dynsel.pipeline.for_scripts import save_as_printed, simulation_tables

from step import step

with step(snakemake):
    files = snakemake.input
    output = snakemake.output
    tables = simulation_tables(files.summaries, files.verdicts, files.kept[0])
    for table, for_page in zip(tables, output.for_page, strict=True):
        save_as_printed(table, output[f"table_{table.number}"], for_page)
    for drawn, numbered in zip(files.figure, output.figure_1, strict=True):
        shutil.copyfile(drawn, numbered)
