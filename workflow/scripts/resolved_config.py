"""Write every setting of the run, defaults included."""

import yaml

from dynsel.pipeline.for_scripts import write_text

from step import step

with step(snakemake):
    text = yaml.safe_dump(
        snakemake.params.config, allow_unicode=True, default_flow_style=None, sort_keys=False
    )
    write_text(text, snakemake.output.config)
