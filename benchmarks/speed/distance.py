"""The distance and the whole estimate, against SciPy's pdist and the processor's peak rate."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import dynsel
from dynsel.estimators.paper.compiled.gram import tiled_gram
from dynsel.estimators.paper.compiled.maxplus import gap_ranges
from dynsel.runtime.threads import limit_threads, thread_count

from benchmarks.speed.application import (
    SPECIFICATION,
    history,
    scipy_seconds,
    seconds,
    standin_panel,
)


def report_rates(outcomes: np.ndarray) -> None:
    """A triple (i, j, k) costs one subtraction and one maximum, and in a matrix product one
    multiply-add. Where the two have pipes of their own, their peak rates are the same, and BLAS
    comes close to that peak.
    """
    limit_threads(1)
    n, matrix = len(outcomes), np.ones((len(outcomes), len(outcomes)), np.float32)
    with threadpool_limits(1):
        peak = n**3 / seconds(partial(np.matmul, matrix, matrix.copy()))
    unbounded = tiled_gram(outcomes - outcomes.mean(axis=0))
    unbounded.high[:] = unbounded.highest[:] = np.inf
    cases = {
        "cubic loop, skipping nothing": partial(gap_ranges, unbounded, np.arange(n), matrix),
        "whole distance, stand-in": partial(dynsel.pseudo_distance, outcomes),
    }
    print(f"threads 1, single-precision matrix product: {peak / 1e9:.1f} billion triples a second")
    for name, call in cases.items():
        rate = n**3 / seconds(call)
        print(f"threads 1, {name}: {rate / 1e9:.1f} billion, {rate / peak:.2f} of that")


def main() -> None:
    panel = standin_panel()
    outcomes = history(panel)
    noise = np.random.default_rng(0).normal(size=outcomes.shape)  # the bounds skip least here
    baseline = scipy_seconds(outcomes)
    print(f"SciPy pdist, {outcomes.shape[0]:,} x {outcomes.shape[1]}: {baseline:.2f} s")
    estimate = partial(dynsel.estimate, panel, **SPECIFICATION, lags=3, splits=20)
    cases = {
        "distance, stand-in": partial(dynsel.pseudo_distance, outcomes),
        "distance, white noise": partial(dynsel.pseudo_distance, noise),
        "estimate with distance, 20 splits": estimate,
        "the same, adjusted": partial(estimate, adjust=True),
    }
    for threads in sorted({1, min(2, thread_count())}):
        limit_threads(threads)
        for name, call in cases.items():
            taken = seconds(call)
            print(f"threads {threads}, {name}: {taken:.2f} s, {baseline / taken:.1f}x as fast")
    report_rates(outcomes)


if __name__ == "__main__":
    main()
