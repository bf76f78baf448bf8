"""`block_size`."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.estimators.paper.estimate import build_problem
from dynsel.estimators.paper.run import assign_blocks, pool_blocks, store_blocks

from panels import NAMED, ROLES, findings, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")  # the blocks are small


@pytest.mark.parametrize("seed", range(5))
def test_blocks_are_even_within_cohorts_and_keep_clusters_whole(seed):
    rng = np.random.default_rng(seed)
    units = rng.integers(500, 900)
    size = rng.integers(60, 200)
    cohort = rng.choice(3, units, p=[0.02, 0.3, 0.68])
    clusters = rng.permutation(units) % 70
    alone, together = (assign_blocks(c, cohort, size, seed) for c in (np.arange(units), clusters))
    for blocks in (alone, together):
        assert sorted(np.concatenate(blocks)) == list(range(units))
        assert max(map(len, blocks)) <= size
    assert len(alone) == -(-units // size)
    assert np.ptp([np.bincount(cohort[block], minlength=3) for block in alone], axis=0).max() <= 1
    assert sum(len(set(clusters[block])) for block in together) == 70
    assert not np.array_equal(alone[0], assign_blocks(np.arange(units), cohort, size, seed + 1)[0])


@pytest.mark.parametrize("adjust", [False, True])
def test_blocks_are_separate_estimates_with_their_scores_pooled(adjust):
    data = simulate(n=400)
    options = {"splits": 1, "weights": "w", "adjust": adjust}
    problem = build_problem(data, **NAMED, **options, block_size=150)
    ours = problem.solve()
    ids = problem.panel.units
    parts = [
        dynsel.estimate(data[data["id"].isin(ids[b])], *ROLES, **options) for b in problem.blocks
    ]
    sizes = np.array([part.treated_weight().sum(axis=0) for part in parts])
    att = np.average([part.cells["att"] for part in parts], axis=0, weights=sizes)
    np.testing.assert_allclose(ours.cells["att"], att)
    for part, size, block in zip(parts, sizes, problem.blocks, strict=True):
        moved = part.effects.influence * size + part.treated_weight() * (part.effects.att - att)
        np.testing.assert_allclose(
            ours.effects.influence[block], moved / sizes.sum(axis=0), atol=1e-12
        )
    keys = ["cohort", "unit"]
    own = pd.concat([part.propensities() for part in parts])
    pd.testing.assert_frame_equal(ours.propensities(), own.sort_values(keys, ignore_index=True))
    assert ours.diagnostics["block"].tolist() == [1, 1, 2, 2, 3, 3]
    assert any("blocks add bias" in text for text in ours.warnings) != adjust


def test_one_block_is_the_default(data):
    whole, block = (
        dynsel.estimate(data, *ROLES, splits=2, block_size=size) for size in (None, 120)
    )
    assert findings(block) == findings(whole)


def test_jobs_and_saved_files_give_what_one_call_does(tmp_path):
    data = simulate(n=500).sample(frac=0.95, random_state=0)
    data.loc[data["id"] == 1, "g"] = 12  # a cohort that most blocks lack
    options = {"splits": 2, "block_size": 200, "cluster": "state", "missing": "keep"}
    options |= {"unmatched": "drop", "small_sample": True}
    paths = [tmp_path / f"{job}.npz" for job in range(5)]  # more jobs than blocks
    for job, path in enumerate(paths):
        store_blocks(build_problem(data, **NAMED, **options), job, len(paths), path)
    dynsel.save(
        pool_blocks(build_problem(data, **NAMED, **options), paths), tmp_path / "fit.parquet"
    )
    ours = dynsel.load(tmp_path / "fit.parquet")
    expected = dynsel.estimate(data, *ROLES, **options)
    assert ours.cells.equals(expected.cells)
    assert ours.summary() == expected.summary()
    assert "nan" not in ours.summary().lower()


def test_what_cannot_be_dealt_or_held_points_to_the_setting(data, monkeypatch):
    with pytest.raises(PanelError, match=r"A cluster has .* `block_size` is 30"):
        dynsel.estimate(data, *ROLES, cluster="region", block_size=30)
    monkeypatch.setenv("DYNSEL_MEMORY_GB", "0.2")
    with pytest.raises(PanelError, match="Set `block_size`"):
        dynsel.estimate(large := simulate(n=6000), *ROLES)
    with pytest.warns(PanelWarning, match="The 6 blocks add bias"):
        dynsel.estimate(large, *ROLES, block_size=1000, splits=1)


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_cells_stop_before_a_cohort_that_leaves_any_block_short_of_donors():
    data = simulate(n=400)
    never = data["id"][np.isinf(data["g"])].unique()
    fit = dynsel.estimate(data[~data["id"].isin(never[8:])], *ROLES, block_size=100, splits=1)
    assert fit.cells["time"].tolist() == [9, 10]
    assert "Only 8 of the units are never treated" in fit.warnings[0]
