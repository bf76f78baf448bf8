from dynsel.replication.verification.tally import require_no_differences, tally_text
from dynsel.runtime.atomic import write_text

from step import step

with step(snakemake):
    require_no_differences(snakemake.input.verdicts)
    write_text(tally_text(snakemake.input.verdicts), snakemake.output.passed)
