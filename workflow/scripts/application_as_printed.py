"""Set out Tables 4 to 6 and Figure 2 in the paper's layout."""

import pandas as pd

from dynsel.pipeline.for_scripts import (
    Comparison,
    effects_as_printed,
    figure_as_printed,
    is_synthetic,
    read_parquet,
    save_as_printed,
    save_figure,
    selection_as_printed,
    timing_as_printed,
    with_one_benchmark,
)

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
