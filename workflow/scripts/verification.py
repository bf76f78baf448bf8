from dynsel.pipeline.pages.render import verification_page
from dynsel.replication.verification.table import verify, verify_claims
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import write_csv

from step import step

with step(snakemake):
    files = snakemake.input
    params = snakemake.params
    output = snakemake.output
    application, simulations = params.printed
    verdicts = verify(
        application,
        simulations,
        files.simulations,
        params.files,
        params.config,
        params.has_natality,
    )
    kept_report = files.kept[0] if files.kept else None
    claims = verify_claims(
        verdicts,
        simulations,
        files.simulations,
        params.kept_folder,
        kept_report,
        dict(files.items()),
    )
    write_csv(verdicts, output.table)
    write_csv(claims, output.claims)
    write_text(verification_page(output.table, kept_report=kept_report), output.page)
