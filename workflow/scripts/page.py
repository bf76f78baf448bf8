"""Gather a study's exhibits, verdicts and provenance in one HTML file."""

from dynsel.pipeline.for_scripts import Comparison, headline, study_page, write_text

from step import step

with step(snakemake):
    files = snakemake.input
    params = snakemake.params
    comparison = Comparison.load(files.results, files.planted, **params.labels)
    page = study_page(
        params.sections,
        params.verdicts,
        files.provenance,
        headline(comparison, params.event_times),
        kept_report=params.kept[0] if params.kept else None,
        as_printed=params.as_printed,
    )
    write_text(page, snakemake.output.page)
