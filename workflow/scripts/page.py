from dynsel.pages.render import study_page
from dynsel.runtime.atomic import write_text

from step import step

with step(snakemake):
    params = snakemake.params
    page = study_page(params.sections, params.verdicts, snakemake.input.provenance)
    write_text(page, snakemake.output.page)
