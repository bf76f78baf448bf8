from dynsel.bailey.agreement import compare_sources
from dynsel.runtime.table_files import read_parquet, write_csv

from step import step

with step(snakemake):
    fertility = read_parquet(snakemake.input.fertility)
    natality = read_parquet(snakemake.input.natality)
    summary, counties = compare_sources(fertility, natality, **snakemake.params.settings)
    write_csv(summary, snakemake.output.summary)
    write_csv(counties, snakemake.output.counties)
