import sys
from pathlib import Path

from dynsel.pipeline.handover.deposit import deposit

from step import step

with step(snakemake):
    count = deposit(Path(snakemake.params.project), snakemake.input.results, Path("deposit"))
    print(f"Exported {count} files to deposit/.", file=sys.stderr)
