from dynsel.pipeline.pages.render import study_page
from dynsel.reporting.comparison import Comparison, headline
from dynsel.runtime.atomic import write_text

from step import step

with step(snakemake):
    files, params = snakemake.input, snakemake.params
    main = headline(
        Comparison.load(files.results, files.planted, **params.labels), params.event_times
    )
    page = study_page(
        params.sections,
        params.verdicts,
        files.provenance,
        main,
        *params.kept,
        as_printed=params.as_printed,
    )
    write_text(page, snakemake.output.page)
