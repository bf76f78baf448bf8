"""Export the code and the exhibits to deposit/."""

import sys
from pathlib import Path

from dynsel.pipeline.for_scripts import deposit

from step import step

with step(snakemake):
    count = deposit(Path(snakemake.params.project), snakemake.input.results, Path("deposit"))
    print(f"Exported {count} files to deposit/.", file=sys.stderr)
