"""Give a verdict on each of the paper's simulated numbers, under one variant."""

from dynsel.pipeline.for_scripts import verification_page, verify_variant, write_csv, write_text

from step import step

with step(snakemake):
    files = snakemake.input
    output = snakemake.output
    verdicts = verify_variant(files.printed, files.tables, snakemake.wildcards.variant)
    write_csv(verdicts, output.table)
    write_text(verification_page(output.table, snakemake.params.variant_note), output.page)
