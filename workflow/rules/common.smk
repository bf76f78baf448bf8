# The checked config, the folders, and the helpers that all rules share.

import os

from dynsel.pipeline.for_rules import (
    DEFAULT,
    EDITIONS,
    ENTRIES,
    FORMER_LOGS,
    FULL,
    NO_SIMULATIONS,
    PAGE_TEMPLATES,
    SMALL_JOB,
    Estimates,
    ExhibitFiles,
    JobSizes,
    PageContents,
    RunHooks,
    arguments_of,
    literal,
    shortened,
    user_file,
)

PROJECT = os.path.normpath(os.path.join(str(workflow.current_basedir), "../.."))

# Making this checks the config against its schema. It also says how a run has ended.
hooks = RunHooks(workflow, PROJECT)
setup = hooks.setup
SETTINGS = setup.config
STUDY = setup.study
CORES = hooks.cores
config["study"] = STUDY.name  # for the text of `--report`

# The application is the paper's study, on the real files or on the stand-in.
APPLICATION = bool(STUDY.sources)
HAS_NATALITY = "natality" in STUDY.sources

# Whether the default target makes what referee.smk has. For the application, it does not.
FOR_REFEREE = not APPLICATION if SETTINGS["referee"] is None else SETTINGS["referee"]

PROCESSED = f"data/processed/{STUDY.name}"
RESULTS = f"results/{STUDY.name}"
LOGS = f"logs/{STUDY.name}"
CAPTIONS = Path(PROJECT, "workflow/report")
PRINTED = shortened(Path(PROJECT, "config/paper"))  # the numbers that the paper prints
CONDA_ENV = str(Path(PROJECT, "environment.yml"))

# A rule runs again when its `code`, or its slice of `settings` and `columns`, has changed.
code = setup.code
numerical_code = setup.numerical_code
settings = setup.settings
columns = setup.columns

# The memory and the time that a job asks a cluster for.
job_sizes = JobSizes(SETTINGS)
READS_RESULTS = SMALL_JOB | {"mem_mb": job_sizes.result_memory}

# `table` and `figure` give an exhibit's outputs in every format, and put it on the page.
exhibit_files = ExhibitFiles(report, CAPTIONS, RESULTS)
table = exhibit_files.table
figure = exhibit_files.figure
page_contents = PageContents(setup, exhibit_files)

# Each estimator's files start with its stem, which is the wildcard `method`.
estimates = Estimates(setup)
ESTIMATE = f"{RESULTS}/estimates/{{method}}"
RESULT = f"{ESTIMATE}.parquet"
MAIN = estimates.main
MAIN_RESULT = RESULT.format(method=MAIN.stem)

# The inputs and the labels of an exhibit that compares the estimators, and any true effect.
PLANTED = [f"{RESULTS}/estimates/planted.parquet"] if STUDY.name == "standin" else []
COMPARED = {"results": expand(RESULT, method=estimates.stems), "planted": PLANTED}
LABELS = {
    "outcome_label": setup.outcome_label,
    "weights": SETTINGS["weights"],
    "main_position": estimates.stems.index(MAIN.stem),
}


def rules_so_far():
    """List the rules that are defined by now, in their order."""
    return [getattr(rules, name) for name in hooks.rule_names]


wildcard_constraints:
    edition="(?:full/|application/)?",
    method="|".join(ENTRIES),
