"""Moved."""

# ruff: noqa
from dynsel.pipeline.jobs.setup import (
    FULL_RUN as FULL_RUN,
    RUNS as RUNS,
    SHORT_RUN as SHORT_RUN,
    per_shard as per_shard,
    replications as replications,
    shard_files as shard_files,
    variant_files as variant_files,
)
