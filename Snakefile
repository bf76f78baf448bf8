# From the source files to the exhibits of one study. See docs/workflow.md.

from snakemake.utils import min_version

min_version("9.27")

# A study on the user's own table must not inherit the application's cohorts or weights.
if "data" not in config:

    configfile: Path(workflow.basedir, "config/config.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/panel.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/distance.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/exhibits.smk"


rule all:
    default_target: True
    input:
        rules.dynamic_att.output,
        rules.att_by_horizon.output,
        rules.treatment_timing.output,
        rules.selection_tables.output if APPLICATION else [],
        rules.compare_sources.output if "natality" in STUDY.sources else [],
        rules.resolved_config.output,


onsuccess:
    report_success()


onerror:
    report_failure()
