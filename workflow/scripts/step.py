"""What every script does around its one call: keep a log, and keep to its threads and its run."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import Any

import pyarrow

from dynsel.pipeline.reruns.recovery import end_with_the_run
from dynsel.runtime.logs import log_duration, logging_to
from dynsel.runtime.memory import collect_seldom
from dynsel.runtime.threads import limit_threads, within_quota


@contextmanager
def step(job: Any, copy_log_as: str | None = None) -> Iterator[None]:
    end_with_the_run()
    collect_seldom()
    # Snakemake limits BLAS through the environment, but neither Arrow nor our own threads.
    threads = within_quota(job.threads)
    pyarrow.set_cpu_count(threads)
    limit_threads(threads)
    log, started = Path(job.log[0]), perf_counter()
    try:
        with logging_to(log):
            yield
        log_duration(log, perf_counter() - started, threads)
    finally:
        if copy_log_as:
            shutil.copy(log, log.with_name(copy_log_as))
