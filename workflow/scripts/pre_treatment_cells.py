"""Write a result's estimates before treatment as a CSV file."""

from dynsel.pipeline.for_scripts import load, write_csv

from step import step

with step(snakemake):
    write_csv(load(snakemake.input.result).pre_treatment(), snakemake.output.table)
