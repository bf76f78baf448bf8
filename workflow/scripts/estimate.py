from dynsel.distance.stored import load_distance
from dynsel.errors import warn
from dynsel.estimator.algorithm import pose
from dynsel.estimator.block_files import pool_blocks
from dynsel.results.storage import save
from dynsel.runtime.table_files import read_parquet, write_csv

from step import step

with step(snakemake):
    params, files, output = snakemake.params, snakemake.input, snakemake.output
    options = params.columns | params.settings | {"adjust": params.adjust}
    if files.distance:  # which has been denoised already, if at all
        options |= {"distance": load_distance(files.distance), "denoise": False}
    problem = pose(read_parquet(files.panel), **options)
    fit = pool_blocks(problem, files.blocks) if files.blocks else problem.solve()
    warn(*fit.warnings)
    save(fit, output.result)
    write_csv(fit.cells, output.cells)
    write_csv(fit.event_study(bands=True), output.event_study)
    write_csv(fit.diagnostics, output.diagnostics)
