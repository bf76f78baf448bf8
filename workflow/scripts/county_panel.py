"""Join the application's sources into the county fertility panel."""

from dynsel.pipeline.for_scripts import build_county_panel, read_parquet, write_csv, write_parquet

from step import step

with step(snakemake):
    fertility = read_parquet(snakemake.input.fertility)
    natality = read_parquet(snakemake.input.natality) if snakemake.input.natality else None
    panel, dropped = build_county_panel(fertility, natality, **snakemake.params.settings)
    write_parquet(panel, snakemake.output.panel)
    write_parquet(dropped, snakemake.output.dropped)
    write_csv(dropped, snakemake.output.report)
