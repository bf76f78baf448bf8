import yaml
from step import step

from dynsel.files import write_text

with step(snakemake):
    text = yaml.safe_dump(snakemake.params.config, allow_unicode=True, default_flow_style=None)
    write_text(text, snakemake.output.config)
