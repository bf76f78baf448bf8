from dynsel.pipeline.pages.render import verification_page
from dynsel.replication.verification.table import verify_variant
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import write_csv

from step import step

with step(snakemake):
    files, output = snakemake.input, snakemake.output
    write_csv(
        verify_variant(files.printed, files.tables, snakemake.wildcards.variant), output.table
    )
    write_text(verification_page(output.table, snakemake.params.variant_note), output.page)
