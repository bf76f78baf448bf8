"""Give a verdict on each of the paper's claims and printed numbers."""

from dynsel.pipeline.for_scripts import (
    verification_page,
    verify,
    verify_claims,
    write_csv,
    write_text,
)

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
