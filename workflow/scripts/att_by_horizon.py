from dynsel.exhibits.comparison import Comparison
from dynsel.exhibits.horizons import horizon_table
from dynsel.exhibits.writing import save_table

from step import step

with step(snakemake):
    files, params = snakemake.input, snakemake.params
    others = files.did, files.planted
    comparison = Comparison.from_files(
        files.proposed, *others, **params.labels, adjusted=files.adjusted
    )
    save_table(horizon_table(comparison, **params.settings), *snakemake.output)
