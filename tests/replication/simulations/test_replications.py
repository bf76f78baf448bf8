"""A replication is the public estimator on a simulated table, whatever is computed beside it."""

import os
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.replication.simulations.experiments import EXPERIMENTS, POOLED
from dynsel.replication.simulations.replicate import replicate, with_progress
from dynsel.replication.simulations.shards import DIVISORS, shards

ROLES = ("y", "id", "t", "g")


def narrowed(name, design):
    return EXPERIMENTS[name]._replace(designs=[design])


@pytest.mark.parametrize("name", ["additive", "interactive", "binary"])
def test_each_of_the_papers_variants_equals_a_separate_public_call(name):
    design = EXPERIMENTS[name].designs[1]
    draw = design.draw(3, 7)
    rows = replicate(narrowed(name, design), 3, [7])
    data = draw.table()
    assert len(rows) == 8 + (name == "additive")
    for row in rows.itertuples():
        options = {"cross_fitting": "single"} if "DR2" in row.estimator else {"kappa": row.kappa}
        if row.estimator.endswith("*"):
            options["distance"] = np.abs(draw.trait[:, None] - draw.trait)
        if row.estimator == "DID":
            fit = dynsel.did(data, *ROLES)
        else:
            fit = dynsel.estimate(data, *ROLES, splits=1, seed=draw.split_seed, **options)
        np.testing.assert_allclose([[row.att, row.se]], fit.cells[["att", "se"]], atol=1e-6)


@pytest.mark.filterwarnings("ignore:Cohorts 33 have fewer than 5 effective")
def test_the_pooled_experiments_equal_the_public_calls():
    design = replace(POOLED, units=500)
    draw = design.draw(0, 1)
    data = draw.table()
    shared = {"cohorts": design.spans(), "weights": "w"}
    tuning = shared | {"lags": 3, "seed": draw.split_seed}
    fits = [
        dynsel.estimate(data, *ROLES, **tuning, splits=1),
        dynsel.estimate(data, *ROLES, **tuning),
        dynsel.did(data, *ROLES, **shared),
        dynsel.estimate(data, *ROLES, **tuning, splits=1, denoise=True),
    ]
    expected = pd.concat([fit.windows(design.horizons) for fit in fits])
    rows = pd.concat([replicate(narrowed(n, design), 0, [1]) for n in ("beyond", "denoised")])
    columns = ["first", "last", "att", "se"]
    np.testing.assert_allclose(rows[columns], expected[columns], rtol=1e-10)


def test_a_replication_depends_on_neither_its_neighbours_nor_the_threads():
    experiment = narrowed("additive", EXPERIMENTS["additive"].designs[1])
    together = replicate(experiment, 0, range(3))
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        apart = pd.concat([replicate(experiment, 0, [i]) for i in range(3)], ignore_index=True)
    finally:
        numba.set_num_threads(threads)
    pd.testing.assert_frame_equal(apart, together, check_exact=True)


@pytest.mark.xdist_group("simulations")  # so it runs first, while the other worker fills the cache
def test_freshly_compiled_code_gives_the_same_bits_as_cached_code(tmp_path):
    program = """
from dynsel.replication.simulations.experiments import EXPERIMENTS
from dynsel.replication.simulations.replicate import replicate
for experiment in (EXPERIMENTS["interactive"], EXPERIMENTS["beyond"]):
    print(replicate(experiment._replace(designs=experiment.designs[:1]), 0, range(3)).to_csv())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", program], env=environment) for _ in range(2)
    )
    assert b"DR3" in fresh
    assert fresh == cached


@pytest.mark.parametrize("size", [1, 7, 200])
@pytest.mark.parametrize("count", [2, 199, 200, 5000])
def test_shards_cover_each_replication_once_and_stay_when_the_count_grows(count, size):
    ranges = shards("binary", count, size)
    assert [i for first, last in ranges for i in range(first, last + 1)] == list(range(count))
    whole = [(first, last) for first, last in ranges if last - first + 1 == size]
    assert shards("binary", 3 * count, size)[: len(whole)] == whole
    assert len(ranges) - len(whole) <= 1


def test_the_full_run_has_every_experiment_and_the_promised_counts():
    assert set(DIVISORS) == set(EXPERIMENTS)
    assert [shards(name, 5000, 200)[-1][1] + 1 for name in ("binary", "beyond")] == [5000, 1000]


def test_progress_is_reported_now_and_then_with_the_time_left(capsys):
    ticks = iter([0, 30, 32, 34, 47, 50, 70])  # the first item takes long
    assert list(with_progress("abcdef", "Job", lambda: next(ticks))) == list("abcdef")
    lines = capsys.readouterr().err.splitlines()
    assert lines == ["Job: 2 of 6, about 8 s left", "Job: 4 of 6, about 11 s left"]
