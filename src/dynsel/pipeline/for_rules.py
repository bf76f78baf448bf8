"""All that the Snakefile and its rules import from dynsel.

Working copies rely on these names, so each keeps working in every later release. When code moves or
is renamed, change its line here, and keep the name with `as`. A name is loaded only on its import.
None may load NumPy or pandas, since Snakemake reads the rules at the start of every run.
"""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from dynsel.runtime.stable_names import lazy_lookup

if TYPE_CHECKING:
    from dynsel.estimators.registry import ENTRIES
    from dynsel.pipeline.jobs.estimates import (
        BASELINE,
        FORMER_LOGS,
        Alternatives,
        Estimates,
        arguments_of,
        evidence_files,
    )
    from dynsel.pipeline.jobs.lifecycle import RunHooks
    from dynsel.pipeline.jobs.page_contents import (
        DEFAULT,
        EDITIONS,
        FULL,
        NO_SIMULATIONS,
        ExhibitFiles,
        PageContents,
    )
    from dynsel.pipeline.jobs.resources import SMALL_JOB, JobSizes
    from dynsel.pipeline.jobs.setup import (
        FULL_RUN,
        RUNS,
        SHORT_RUN,
        literal,
        per_shard,
        readable,
        replications,
        shard_files,
        shortened,
        user_file,
        variant_files,
    )
    from dynsel.pipeline.pages import PAGE_TEMPLATES
    from dynsel.replication.simulations.shards import DIVISORS, PAPER_TABLES, PRIORITIES
    from dynsel.replication.study.plan import STANDIN_SOURCES
    from dynsel.replication.study.specifications import (
        EVERY_ALTERNATIVE,
        NOT_THE_PAPERS,
        variant_note,
    )
    from dynsel.replication.study.specifications import PAPER as PAPER_SETTINGS
else:
    __getattr__ = lazy_lookup(__name__)
