# From the source files to the exhibits of one study. See docs/architecture.md.

import os

from snakemake.utils import min_version

from dynsel.jobs.catalogue import Catalogue
from dynsel.jobs.editions import DEFAULT, FULL, NO_SIMULATIONS, Editions
from dynsel.jobs.estimates import FORMER_LOGS, Estimates, arguments_of
from dynsel.jobs.lifecycle import Run
from dynsel.jobs.resources import LIGHT, Needs
from dynsel.jobs.setup import literal, readable, shortened, user_file
from dynsel.pages import PAGE_TEMPLATES
from dynsel.registry import ENTRIES

min_version("9.27")

PROJECT = os.path.normpath(str(workflow.current_basedir))

# A study on the user's own table must not inherit the application's cohorts or weights.
if "data" not in config:

    configfile: readable(Path(PROJECT, "config/config.yaml"))


report: "workflow/report/workflow.rst"


this_run = Run(workflow, PROJECT)
setup = this_run.setup
SETTINGS, STUDY = setup.config, setup.study
config["study"] = STUDY.name  # for the text of `--report`

APPLICATION, HAS_NATALITY = bool(STUDY.sources), "natality" in STUDY.sources
PROCESSED = f"data/processed/{STUDY.name}"
RESULTS = f"results/{STUDY.name}"
LOGS = f"logs/{STUDY.name}"
CAPTIONS = Path(PROJECT, "workflow/report")
PRINTED = shortened(Path(PROJECT, "config/paper"))
CONDA_ENV = str(Path(PROJECT, "environment.yml"))

# A rule runs again when its `code`, or its slice of `settings` and `columns`, has changed.
code, settings, columns = setup.code, setup.settings, setup.columns
numerical_code = setup.numerical_code
needs = Needs(SETTINGS)
READS_RESULTS = LIGHT | {"mem_mb": needs.result_memory}
catalogue = Catalogue(report, CAPTIONS, RESULTS)
table, figure = catalogue.table, catalogue.figure
page = Editions(setup, catalogue)

# Each estimator's files start with its stem, which is the wildcard `method`.
estimates = Estimates(setup)
ESTIMATE = f"{RESULTS}/estimates/{{method}}"
RESULT = f"{ESTIMATE}.parquet"
MAIN, MAIN_RESULT = estimates.main, RESULT.format(method=estimates.main.stem)
PLANTED = [f"{RESULTS}/estimates/planted.parquet"] if STUDY.name == "standin" else []
COMPARED = {"results": expand(RESULT, method=estimates.stems), "planted": PLANTED}
LABELS = {
    "outcome_label": setup.outcome_label,
    "weights": SETTINGS["weights"],
    "main_position": estimates.stems.index(MAIN.stem),
}


wildcard_constraints:
    edition="(?:full/|application/)?",
    method="|".join(ENTRIES),


# The rules, in the order in which the data flow. A rule names only rules before it.
include: "workflow/rules/ingest.smk"
include: "workflow/rules/panel.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/distance.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/diagnostics.smk"
include: "workflow/rules/placebo.smk"
include: "workflow/rules/exhibits.smk"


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
        page.files(DEFAULT),
        expand(STRICT, target="all"),


onsuccess:
    this_run.report_success()


onerror:
    this_run.report_failure()
