"""The short simulation run and the full one, and the shards that each needs."""

import sys
from collections.abc import Iterable, Sequence

from dynsel.pipeline.jobs.setup import Deferred, Wildcards
from dynsel.replication.simulations.shards import FULL_COUNT, shards
from dynsel.replication.study.config import Config

SHORT_RUN, FULL_RUN = RUNS = ("simulations", "simulations/full")  # folders under results/


def replications(config: Config, run: str) -> int:
    return FULL_COUNT if run == FULL_RUN else config.get("replications", 0)


def per_shard(
    config: Config, pattern: str, run: str, experiments: Iterable[str], **more: str
) -> list[str]:
    seed = config["simulation_seed"]
    return [
        pattern.format(seed=seed, experiment=name, first=first, last=last, **more)
        for name in experiments
        for first, last in shards(name, replications(config, run), config["shard_size"])
    ]


def shard_files(config: Config, pattern: str, *experiments: str) -> Deferred[list[str]]:
    """The shards of these experiments, as the input of a rule with the wildcard `run` or `variant`.

    An experiment may be a wildcard too, as "{design}".
    """

    def files(wildcards: Wildcards) -> list[str]:
        run, variant = wildcards.get("run", SHORT_RUN), wildcards.get("variant", "")
        if not replications(config, run):
            sys.exit(
                "Error: `replications` is 0. Set it to 2 or more for the short run's exhibits."
            )
        names = [name.format(**wildcards) for name in experiments]
        return per_shard(config, pattern, run, names, variant=variant)

    return files


def variant_files(config: Config, patterns: Sequence[str]) -> Deferred[list[str]]:
    """These files of every variant, as the input of the target that asks for them all."""

    def files(_: Wildcards) -> list[str]:
        if not config["variants"]:
            sys.exit("Error: The config has no `variants`. config/as_printed.yaml shows one.")
        return [each.format(variant=name) for name in config["variants"] for each in patterns]

    return files
