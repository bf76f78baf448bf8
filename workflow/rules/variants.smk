# The paper's simulations and their verdicts again, under each of the config's `variants`.

from dynsel.pipeline.for_rules import variant_files, variant_note

VARIANTS = SETTINGS["variants"]
VARIANT = "simulations/variants/{variant}"
NOTES = {name: variant_note(name, changes) for name, changes in VARIANTS.items()}


wildcard_constraints:
    variant="|".join(VARIANTS) or "(?!)",  # which matches nothing


use rule simulation_shard as variant_shard with:
    output:
        estimates=f"data/processed/{VARIANT}/{SHARD}.parquet",
    log:
        f"logs/{VARIANT}/{SHARD}.log",
    resources:
        mem_mb=SMALL_JOB["mem_mb"],
        runtime=job_sizes.variant_minutes,
    params:
        variant=lambda wildcards: VARIANTS[wildcards.variant],


use rule paper_simulation as variant_simulation with:
    input:
        shards=shard_files(SETTINGS, rules.variant_shard.output.estimates, "{design}"),
        printed=PRINTED / "simulations.csv",
        code=code("paper_simulation.py", PRINTED / "simulations.csv"),
    output:
        multiext(f"results/{VARIANT}/tables/{{design}}", ".csv", ".tex", ".md", ".html"),
    log:
        f"logs/{VARIANT}/{{design}}.log",
    params:
        variant_note=lambda wildcards: NOTES[wildcards.variant],


rule variant_verdicts:
    """Give a verdict on each of the paper's simulated numbers, under one variant."""
    input:
        tables=expand(rules.variant_simulation.output[0], design=PAPER_TABLES, allow_missing=True),
        printed=PRINTED / "simulations.csv",
        code=code("variant_verdicts.py", *PAGE_TEMPLATES),
    output:
        table=f"results/{VARIANT}/verdicts.csv",
        page=f"results/{VARIANT}/verdicts.html",
    log:
        f"logs/{VARIANT}/verdicts.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        variant_note=lambda wildcards: NOTES[wildcards.variant],
    script:
        "../scripts/variant_verdicts.py"


rule variants:
    """The paper's three tables and their verdicts, under each of the config's `variants`."""
    input:
        variant_files(SETTINGS, rules.variant_verdicts.output),
