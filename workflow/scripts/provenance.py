import json

from dynsel.pipeline.handover.provenance import provenance
from dynsel.runtime.atomic import write_text
from dynsel.runtime.synthetic import is_synthetic
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    params, synthetic = snakemake.params, is_synthetic(read_parquet(snakemake.input.result, []))
    record = provenance(params.config, synthetic, params.inputs, params.logs)
    write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", snakemake.output.record)
