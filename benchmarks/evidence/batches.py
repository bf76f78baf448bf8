"""Run many replications on every core, and save each batch as it ends."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from dynsel.runtime.table_files import read_parquet, write_parquet
from dynsel.runtime.threads import limit_threads, thread_count

FOLDER, BATCH = Path("data/processed/evidence"), 25

Rows = Iterator[dict[str, Any]]


def run(
    kind: str, work: Callable[[Any, range], Iterable[dict]], cases: Sequence, replications: int
) -> pd.DataFrame:
    """The rows that `work` gives for every case. Only the batches not yet saved are computed."""
    jobs = product(range(0, replications, BATCH), cases)
    with ProcessPoolExecutor(thread_count(), get_context("spawn")) as pool:
        batches = pool.map(partial(_batch, kind, work), *zip(*jobs, strict=True))
        return pd.concat(batches, ignore_index=True)


def _batch(kind: str, work: Callable, first: int, case: Any) -> pd.DataFrame:
    path = FOLDER / kind / f"{case.name.replace(', ', '_').replace(' ', '_')}_{first}.parquet"
    if not path.exists():
        limit_threads(1)
        with threadpool_limits(1):
            rows = pd.DataFrame(work(case, range(first, first + BATCH)))
        write_parquet(rows.assign(case=case.name), path)
    return read_parquet(path)


def our_rows(case: Any, replications: range) -> list[dict[str, Any]]:
    return [row for replication in replications for row in case.rows(replication)]


def markdown(table: pd.DataFrame) -> Iterator[str]:
    rows = table.reset_index()
    for cells in (rows.columns, ["---"] * rows.shape[1], *rows.to_numpy()):
        yield f"| {' | '.join(map(str, cells))} |"
