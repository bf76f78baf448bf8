from dynsel.reporting.comparison import Comparison
from dynsel.reporting.published import published_table
from dynsel.reporting.writing import save_table

from step import step

with step(snakemake):
    files = snakemake.input
    comparison = Comparison.load(files.results, files.planted, **snakemake.params.labels)
    save_table(published_table(comparison, **snakemake.params.published), *snakemake.output)
