"""Report how the two sources agree, and which counties the panel loses."""

from dynsel.pipeline.for_scripts import (
    compare_sources,
    dropped_by_state,
    lost_weight,
    read_parquet,
    recode,
    write_csv,
)

from step import step

with step(snakemake):
    params = snakemake.params
    output = snakemake.output
    fertility = read_parquet(snakemake.input.fertility)
    natality = read_parquet(snakemake.input.natality)
    dropped = read_parquet(snakemake.input.dropped)

    summary, counties = compare_sources(fertility, natality, **params.settings)
    write_csv(summary, output.summary)
    write_csv(counties, output.counties)
    _, matches = recode(fertility, natality, **params.settings)
    write_csv(matches, output.matches)
    write_csv(lost_weight(fertility, dropped, params.cohorts), output.lost)
    write_csv(dropped_by_state(fertility, dropped), output.states)
