"""Record a run's inputs, settings and software, and the time of each step."""

import json

from dynsel.pipeline.for_scripts import is_synthetic, provenance, read_parquet, write_text

from step import step

with step(snakemake):
    params = snakemake.params
    synthetic = is_synthetic(read_parquet(snakemake.input.result, []))
    record = provenance(params.config, synthetic, params.inputs, params.logs)
    write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", snakemake.output.record)
