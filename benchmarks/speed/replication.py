"""Where one replication of the paper's tables spends its time, on one thread."""

import cProfile
import pstats

import pandas as pd
from threadpoolctl import threadpool_limits

from dynsel.replication.simulations.experiments import EXPERIMENTS, MODELS, SIZES
from dynsel.replication.simulations.replicate import replicate
from dynsel.runtime.threads import limit_threads

from benchmarks.speed.application import scipy_seconds

REPLICATIONS = 10
STAGES = {
    "Draw the panel": ["draw"],
    "Gram matrix": ["similar_first", "tiled_gram"],
    "Cubic loop": ["gap_ranges", "count_ranges"],
    "Reorder the distances": ["reordered"],
    "Bandwidth search": ["choose"],
    "Regressions, propensities": ["smooth", "_propensity"],
}


def milliseconds(size: int) -> dict[str, float]:
    """The mean over the three designs at one size."""
    experiments = [EXPERIMENTS[n]._replace(designs=[EXPERIMENTS[n].designs[size]]) for n in MODELS]
    replicate(experiments[0], 0, [0])  # compiles
    with cProfile.Profile(builtins=False) as profile:
        for experiment in experiments:
            replicate(experiment, 0, range(REPLICATIONS))
    profiles = pstats.Stats(profile).get_stats_profile().func_profiles
    scale = 1000 / (REPLICATIONS * len(experiments))
    times = {stage: scale * sum(profiles[f].cumtime for f in fs) for stage, fs in STAGES.items()}
    total = scale * profiles["replicate"].cumtime
    design = experiments[0].designs[0]
    baseline = 1000 * scipy_seconds(design.draw(0, 0).panel.outcomes[:, : design.history])
    return times | {
        "The rest": total - sum(times.values()),
        "Total": total,
        "SciPy pdist": baseline,
    }


def main() -> None:
    limit_threads(1)
    with threadpool_limits(1):
        table = pd.DataFrame({str(size): milliseconds(i) for i, size in enumerate(SIZES)})
    total, baseline = table.loc[["Total", "SciPy pdist"]].sum(axis=1)
    table["share"] = table.drop("SciPy pdist").sum(axis=1) / total
    print(f"Milliseconds per panel, by (N, T0):\n{table.round(2).to_string(na_rep='')}")
    print(f"All eight estimates take {total / baseline:.2f} of one pdist call per panel.")


if __name__ == "__main__":
    main()
