# From the source files to the exhibits of one study. See docs/architecture.md.

import os

from snakemake.utils import min_version

from dynsel.pipeline.for_rules import readable

min_version("9.27")


# A study on the user's own table must not inherit the application's cohorts or weights.
if "data" not in config:

    configfile: readable(Path(os.path.normpath(str(workflow.current_basedir)), "config/config.yaml"))


report: "workflow/report/workflow.rst"


# The rules, in the order in which the data flow. A rule names only rules before it.
include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/panel.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/distance.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/diagnostics.smk"
include: "workflow/rules/placebo.smk"
include: "workflow/rules/published.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/referee.smk"


if APPLICATION:

    include: "workflow/rules/simulations.smk"
    include: "workflow/rules/kept.smk"
    include: "workflow/rules/sensitivity.smk"
    include: "workflow/rules/verification.smk"


include: "workflow/rules/contents.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/targets.smk"


rule all:
    """The study and its page. For the application, also a short simulation and the verdicts."""
    default_target: True
    input:
        TARGETS["all"],
        page_contents.files(DEFAULT),
        expand(STRICT, target="all"),


# Each target above also asks for any deleted file of the steps behind it.
hooks.remake_deleted_files()


onsuccess:
    hooks.report_success()


onerror:
    hooks.report_failure()
