# From the source files to the exhibits of one study. See docs/workflow.md.

from snakemake.utils import min_version

from dynsel.study.config import read_config
from dynsel.study.messages import exit_on_bad_input

min_version("9.27")

# A study on the user's own table must not inherit the application's cohorts or weights.
if "data" not in config:
    APPLICATION_CONFIG = Path(workflow.basedir, "config/config.yaml")
    with exit_on_bad_input():
        read_config(APPLICATION_CONFIG)  # Snakemake's own error would not name the file

    configfile: APPLICATION_CONFIG


include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/panel.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/distance.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/diagnostics.smk"
include: "workflow/rules/exhibits.smk"


if APPLICATION:

    include: "workflow/rules/simulations.smk"


rule all:
    default_target: True
    input:
        EXHIBITS,
        rules.resolved_config.output,
        rules.simulations.input if SETTINGS.get("replications") else [],


onsuccess:
    report_success()


onerror:
    report_failure()
