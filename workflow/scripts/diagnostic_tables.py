from dynsel.exhibits.overlap_table import overlap_table
from dynsel.exhibits.writing import save_table
from dynsel.results.storage import load
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import write_csv

from step import step

with step(snakemake):
    fit, output = load(snakemake.input.result), snakemake.output
    if fit.has("overlap"):
        save_table(overlap_table(fit), *output.overlap)
        write_csv(fit.influential(), output.influential)
    if fit.has("balance"):
        write_csv(fit.balance(), output.balance)
        write_csv(fit.balance_test(), output.balance_test)
    write_text(f"{fit.summary()}\n", output.summary)
