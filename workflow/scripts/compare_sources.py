from dynsel.replication.bailey.agreement import compare_sources, dropped_by_state, lost_weight
from dynsel.replication.bailey.recoding import recode
from dynsel.runtime.table_files import read_parquet, write_csv

from step import step

with step(snakemake):
    files, params, output = snakemake.input, snakemake.params, snakemake.output
    fertility, natality, dropped = map(
        read_parquet, [files.fertility, files.natality, files.dropped]
    )
    summary, counties = compare_sources(fertility, natality, **params.settings)
    write_csv(summary, output.summary)
    write_csv(counties, output.counties)
    write_csv(recode(fertility, natality, **params.settings)[1], output.matches)
    write_csv(lost_weight(fertility, dropped, params.cohorts), output.lost)
    write_csv(dropped_by_state(fertility, dropped), output.states)
