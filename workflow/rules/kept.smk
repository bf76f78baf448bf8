# The full run that is kept in the repository, and its check against the run at hand.

from dynsel.pipeline.for_rules import DIVISORS, FULL_RUN, per_shard, replications

KEPT = shortened(Path(PROJECT, "config/kept"))
CSV_FILES = [file for file in SIMULATION_EXHIBITS if file.endswith(".csv")]
SUMMARIES = sorted(set(expand(CSV_FILES, design=PAPER_TABLES, allow_missing=True)))


rule kept_check:
    """Compare this run's estimates with the kept run's, and show those results if they agree."""
    input:
        shards=shards_of(*DIVISORS),
        tables=SUMMARIES,
        printed=PRINTED / "simulations.csv",
        code=code("kept_check.py", PRINTED / "simulations.csv", *KEPT.glob("*")),
    output:
        check="results/{run}/kept/check.json",
        tables=directory("results/{run}/kept/tables"),
    log:
        "logs/{run}/kept_check.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        folder=literal(str(KEPT)),
        seed=SETTINGS["simulation_seed"],
        replications=lambda wildcards: replications(SETTINGS, wildcards.run),
    script:
        "../scripts/kept_check.py"


rule keep:
    """Replace the kept run by this full one."""
    input:
        tables=expand(SUMMARIES, run=FULL_RUN),
        shards=per_shard(SETTINGS, rules.simulation_shard.output.estimates, FULL_RUN, DIVISORS),
    log:
        "logs/simulations/keep.log",
    localrule: True
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        folder=literal(str(KEPT)),
        seed=SETTINGS["simulation_seed"],
    script:
        "../scripts/keep.py"
