# From the source files to the exhibits of one study. See docs/architecture.md.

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


report: "workflow/report/workflow.rst"


# Functions, and then rules in the order in which the data flow.
include: "workflow/rules/common.smk"
include: "workflow/rules/catalogue.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/lifecycle.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/panel.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/distance.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/diagnostics.smk"
include: "workflow/rules/exhibits.smk"


if APPLICATION:

    include: "workflow/rules/simulations.smk"
    include: "workflow/rules/sensitivity.smk"
    include: "workflow/rules/verification.smk"


include: "workflow/rules/publish.smk"
include: "workflow/rules/targets.smk"


rule all:
    """The study and its page. For the application, also a short simulation and the verdicts."""
    default_target: True
    input:
        TARGETS["all"],
        exhibit_files(""),
        strictly("all"),


onsuccess:
    report_success()


onerror:
    report_failure()
