"""Fail if any number differs from the paper's, and otherwise write the tally."""

from dynsel.pipeline.for_scripts import require_no_differences, tally_text, write_text

from step import step

with step(snakemake):
    require_no_differences(snakemake.input.verdicts)
    write_text(tally_text(snakemake.input.verdicts), snakemake.output.passed)
