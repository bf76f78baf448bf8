import json

from dynsel.atomic import write_text
from dynsel.files import read_parquet
from dynsel.study.provenance import provenance
from dynsel.synthetic import is_synthetic

from step import step

with step(snakemake):
    params, synthetic = snakemake.params, is_synthetic(read_parquet(snakemake.input.result, []))
    record = provenance(params.config, synthetic, params.inputs, params.logs)
    write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", snakemake.output.record)
