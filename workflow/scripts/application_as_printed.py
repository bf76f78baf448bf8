import pandas as pd

from dynsel.replication.exhibits.paper_application import (
    effects_as_printed,
    figure_as_printed,
    selection_as_printed,
    timing_as_printed,
    with_one_benchmark,
)
from dynsel.replication.exhibits.printed import save_as_printed
from dynsel.reporting.comparison import Comparison
from dynsel.results.plots.drawing import save_figure
from dynsel.runtime.synthetic import is_synthetic
from dynsel.runtime.table_files import read_parquet

from step import step

with step(snakemake):
    files = snakemake.input
    output = snakemake.output
    verdicts = pd.read_csv(files.verdicts)
    logits = read_parquet(files.logits)
    tables = [
        timing_as_printed(pd.read_csv(files.timing), verdicts, is_synthetic(logits)),
        selection_as_printed(logits, verdicts),
    ]
    if files.results:
        results = Comparison.load(files.results, files.planted, **snakemake.params.labels)
        comparison = with_one_benchmark(results, verdicts)
        tables.append(effects_as_printed(comparison, verdicts))
        save_figure(figure_as_printed(comparison), *output.figure_2)
    for table, for_page in zip(tables, output.for_page, strict=True):
        save_as_printed(table, output[f"table_{table.number}"], for_page)
