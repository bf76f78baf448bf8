# The checked config, the folders, and the helpers that all rules share.

import os

from dynsel.estimators.registry import ENTRIES
from dynsel.pipeline.jobs.estimates import FORMER_LOGS, Estimates, arguments_of
from dynsel.pipeline.jobs.exhibit_files import ExhibitFiles
from dynsel.pipeline.jobs.lifecycle import Run
from dynsel.pipeline.jobs.page_contents import DEFAULT, EDITIONS, FULL, NO_SIMULATIONS, PageContents
from dynsel.pipeline.jobs.resources import SMALL_JOB, JobSizes
from dynsel.pipeline.jobs.setup import literal, shortened, user_file
from dynsel.pipeline.pages import PAGE_TEMPLATES

PROJECT = os.path.normpath(os.path.join(str(workflow.current_basedir), "../.."))

# Making this checks the config against its schema. It also says how a run has ended.
hooks = Run(workflow, PROJECT)
setup = hooks.setup
SETTINGS, STUDY = setup.config, setup.study
CORES = hooks.cores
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

# The memory and the time that a job asks a cluster for.
job_sizes = JobSizes(SETTINGS)
READS_RESULTS = SMALL_JOB | {"mem_mb": job_sizes.result_memory}

# `table` and `figure` give an exhibit's outputs in every format, and put it on the page.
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


def rules_so_far():
    return [getattr(rules, name) for name in hooks.rule_names]


wildcard_constraints:
    edition="(?:full/|application/)?",
    method="|".join(ENTRIES),
