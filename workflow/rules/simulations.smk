# The Monte Carlo experiments. The wildcard `run` is the short run or the full one. Both are made of
# shards, which they share: each is one range of an experiment's replications.

from functools import partial

from dynsel.pipeline.for_rules import PAPER_TABLES, PRIORITIES, RUNS, shard_files

SHARD = "seed_{seed}/{experiment}/{first}-{last}"
PLACE = {"section": "Simulations", "folder": "results/{run}"}


wildcard_constraints:
    run="|".join(RUNS),
    seed=r"\d+",
    first=r"\d+",
    last=r"\d+",


rule simulation_shard:
    """Simulate."""
    input:
        code=numerical_code("simulation_shard.py"),
    output:
        estimates=f"data/processed/simulations/{SHARD}.parquet",
    log:
        f"logs/simulations/{SHARD}.log",
    priority: lambda wildcards: PRIORITIES[wildcards.experiment]
    conda:
        CONDA_ENV
    resources:
        mem_mb=SMALL_JOB["mem_mb"],
        runtime=job_sizes.shard_minutes,
    params:
        variant={},
    script:
        "../scripts/simulation_shard.py"


# `shards_of(*experiments)` is the input of a rule that reads those experiments.
shards_of = partial(shard_files, SETTINGS, rules.simulation_shard.output.estimates)


rule paper_simulation:
    """Tabulate one of the paper's designs, beside its printed values."""
    input:
        shards=shards_of("{design}"),
        printed=PRINTED / "simulations.csv",
        code=code("paper_simulation.py", PRINTED / "simulations.csv"),
    output:
        table(
            "{design}",
            **PLACE,
            also=[".md"],
            about="One of the paper's three simulation designs, beside its printed values.",
        ),
    log:
        "logs/{run}/paper_simulation_{design}.log",
    wildcard_constraints:
        design="|".join(PAPER_TABLES),
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        variant_note="",
    script:
        "../scripts/paper_simulation.py"


rule beyond_the_paper:
    """Tabulate staggered adoption, pooled cohorts, later horizons and poor overlap."""
    input:
        shards=shards_of("beyond"),
        code=code("beyond_the_paper.py"),
    output:
        table(
            "beyond",
            **PLACE,
            also=[".md"],
            about="Designs that the paper leaves out: staggered, pooled and with poor overlap.",
        ),
    log:
        "logs/{run}/beyond_the_paper.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    script:
        "../scripts/beyond_the_paper.py"


rule covariate_simulations:
    """Tabulate the paper's Example 1, and a design with two lags."""
    input:
        shards=shards_of("covariates", "two_lags"),
        code=code("covariate_simulations.py"),
    output:
        table(
            "covariates",
            **PLACE,
            also=[".md"],
            about="The paper's Example 1, rightly and wrongly dated, and a design with two lags.",
        ),
    log:
        "logs/{run}/covariate_simulations.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    script:
        "../scripts/covariate_simulations.py"


rule denoising:
    """Tabulate what the denoised distance changes, in every design."""
    input:
        denoised=shards_of("denoised", "denoised_elsewhere"),
        others=shards_of(*PAPER_TABLES, "beyond"),
        code=code("denoising.py"),
    output:
        table(
            "denoising",
            **PLACE,
            also=[".md"],
            about="What the denoised distance changes, in each simulated design.",
        ),
    log:
        "logs/{run}/denoising.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    script:
        "../scripts/denoising.py"


rule sampling_distributions:
    """Draw the paper's first figure."""
    input:
        shards=shards_of("motivation"),
        code=code("sampling_distributions.py"),
    output:
        figure(
            "sampling_distributions",
            **PLACE,
            about="The paper's first figure: three estimators' sampling distributions.",
        ),
    log:
        "logs/{run}/sampling_distributions.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    script:
        "../scripts/sampling_distributions.py"


# The outputs of all the exhibits above.
SIMULATION_EXHIBITS = [
    str(file) for each in rules_so_far() for file in each.output if file.startswith("results/{run}")
]
