from dynsel.pipeline.pages.render import verification_page
from dynsel.replication.verification.table import verify
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import write_csv

from step import step

with step(snakemake):
    params, output = snakemake.params, snakemake.output
    application, simulations = params.printed
    verdicts = verify(
        application,
        simulations,
        snakemake.input.simulations,
        params.files,
        params.config,
        params.has_natality,
    )
    write_csv(verdicts, output.table)
    write_text(verification_page(output.table), output.page)
