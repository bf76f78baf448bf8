from contextlib import nullcontext

from dynsel.replication.bailey.downloads import Source, opened
from dynsel.replication.bailey.facts import source_facts
from dynsel.runtime.table_files import read_parquet, write_parquet

from step import step

with step(snakemake):
    fertility, census = map(read_parquet, [snakemake.input.fertility, snakemake.input.census])
    source = snakemake.params.source
    with opened(Source.at(*source)) if source else nullcontext() as natality:
        facts = source_facts(fertility, census, natality, **snakemake.params.settings)
    write_parquet(facts, snakemake.output.facts)
