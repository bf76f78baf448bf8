# The full run that is kept in the repository, and its check against the run at hand.

from dynsel.jobs.simulation_runs import FULL_RUN, per_shard
from dynsel.simulations.shards import DIVISORS

KEPT = shortened(Path(PROJECT, "config/kept"))


rule keep:
    """Replace the kept run by this full one."""
    input:
        tables=[
            file
            for file in expand(SIMULATION_EXHIBITS, run=FULL_RUN, design=PAPER_TABLES)
            if file.endswith(".csv")
        ],
        shards=per_shard(SETTINGS, rules.simulation_shard.output.estimates, FULL_RUN, DIVISORS),
    log:
        "logs/simulations/keep.log",
    localrule: True
    conda:
        CONDA_ENV
    resources:
        **LIGHT,
    params:
        folder=literal(str(KEPT)),
        seed=SETTINGS["simulation_seed"],
    script:
        "../scripts/keep.py"
