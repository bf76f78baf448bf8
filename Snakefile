# From the source files to the exhibits of one study. See docs/architecture.md.

import os

from snakemake.utils import min_version

from dynsel.pipeline.jobs.exhibit_files import ExhibitFiles
from dynsel.pipeline.jobs.page_contents import DEFAULT, FULL, NO_SIMULATIONS, PageContents
from dynsel.pipeline.jobs.estimates import FORMER_LOGS, Estimates, arguments_of
from dynsel.pipeline.jobs.lifecycle import Run
from dynsel.pipeline.jobs.resources import SMALL_JOB, JobSizes
from dynsel.pipeline.jobs.setup import literal, readable, shortened, user_file
from dynsel.pipeline.pages import PAGE_TEMPLATES
from dynsel.estimators.registry import ENTRIES

min_version("9.27")

PROJECT = os.path.normpath(str(workflow.current_basedir))

# A study on the user's own table must not inherit the application's cohorts or weights.
if "data" not in config:

    configfile: readable(Path(PROJECT, "config/config.yaml"))


report: "workflow/report/workflow.rst"


hooks = Run(workflow, PROJECT)
setup = hooks.setup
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
job_sizes = JobSizes(SETTINGS)
READS_RESULTS = SMALL_JOB | {"mem_mb": job_sizes.result_memory}
exhibit_files = ExhibitFiles(report, CAPTIONS, RESULTS)
table, figure = exhibit_files.table, exhibit_files.figure
page_contents = PageContents(setup, exhibit_files)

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
        page_contents.files(DEFAULT),
        expand(STRICT, target="all"),


onsuccess:
    hooks.report_success()


onerror:
    hooks.report_failure()
