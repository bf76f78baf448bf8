import shutil

from dynsel.replication.exhibits.paper_simulations import simulation_tables
from dynsel.replication.exhibits.printed import save_as_printed

from step import step

with step(snakemake):
    files = snakemake.input
    output = snakemake.output
    tables = simulation_tables(files.summaries, files.verdicts, files.kept[0])
    for table, for_page in zip(tables, output.for_page, strict=True):
        save_as_printed(table, output[f"table_{table.number}"], for_page)
    for drawn, numbered in zip(files.figure, output.figure_1, strict=True):
        shutil.copyfile(drawn, numbered)
