"""The distance and the whole estimate, as ratios to SciPy's Chebyshev pdist."""

from functools import partial

import numba
import numpy as np

import dynsel

from application import SPECIFICATION, history, scipy_seconds, seconds, standin_panel


def main() -> None:
    panel = standin_panel()
    outcomes = history(panel)
    noise = np.random.default_rng(0).normal(size=outcomes.shape)  # the bounds skip least here
    baseline = scipy_seconds(outcomes)
    print(f"SciPy pdist, {outcomes.shape[0]:,} x {outcomes.shape[1]}: {baseline:.2f} s")
    estimate = partial(dynsel.estimate, panel, **SPECIFICATION, lags=3, splits=20)
    cases = [
        ("distance, stand-in", partial(dynsel.pseudo_distance, outcomes), 8),
        ("distance, white noise", partial(dynsel.pseudo_distance, noise), 8),
        ("estimate with distance, 20 splits", estimate, 1),
    ]
    for threads in sorted({1, min(2, numba.get_num_threads())}):
        numba.set_num_threads(threads)
        for name, call, target in cases:
            taken = seconds(call)
            aim = f" (target {target})" if threads == 2 else ""
            print(f"threads {threads}, {name}: {taken:.2f} s, {baseline / taken:.1f}x as fast{aim}")


if __name__ == "__main__":
    main()
