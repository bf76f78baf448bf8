"""Measure the downloads, for a check against what is known of the real files."""

from contextlib import nullcontext

from dynsel.pipeline.for_scripts import Source, opened, read_parquet, source_facts, write_parquet

from step import step

with step(snakemake):
    fertility = read_parquet(snakemake.input.fertility)
    census = read_parquet(snakemake.input.census)
    source = snakemake.params.source
    with opened(Source.at(*source)) if source else nullcontext() as natality:
        facts = source_facts(fertility, census, natality, **snakemake.params.settings)
    write_parquet(facts, snakemake.output.facts)
