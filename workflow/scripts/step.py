"""Wrap a script's work: keep its log, limit its threads, and end it if its run is killed."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import Any

import pyarrow

from dynsel.pipeline.for_scripts import (
    collect_seldom,
    end_with_the_run,
    limit_threads,
    log_duration,
    logging_to,
    within_quota,
)


@contextmanager
def step(job: Any, copy_log_as: str | None = None) -> Iterator[None]:
    """Run the block as the Snakemake job `job`. `copy_log_as` names a second copy of its log."""
    end_with_the_run()
    collect_seldom()
    # Snakemake limits BLAS through the environment, but neither Arrow nor our own threads.
    threads = within_quota(job.threads)
    pyarrow.set_cpu_count(threads)
    limit_threads(threads)
    log = Path(job.log[0])
    started = perf_counter()
    try:
        with logging_to(log):
            yield
        log_duration(log, perf_counter() - started, threads)
    finally:
        if copy_log_as:
            shutil.copy(log, log.with_name(copy_log_as))
