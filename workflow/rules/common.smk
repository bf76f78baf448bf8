# The checked config, the chosen study, and what the rules share.

import os
import sys

from snakemake.exceptions import WorkflowError

import dynsel
from dynsel.study import resources as needs
from dynsel.study.config import column_roles, resolve_config
from dynsel.study.fingerprints import code_fingerprint, raw_checksum
from dynsel.study.messages import exit_on_bad_input
from dynsel.study.plan import STANDIN_SOURCES, choose_study
from dynsel.study.resources import LIGHT

WORKFLOW = Path(workflow.basedir, "workflow")


def shortened(path):
    """Relative where possible, so that moving the project's folder reruns nothing."""
    path = Path(path).absolute()
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


OVERRIDES = list(workflow.overwrite_configfiles)
CONFIG_FILES = [shortened(f) for f in workflow.configfiles if f not in OVERRIDES]
CONFIG_FILES += map(shortened, OVERRIDES)
with exit_on_bad_input():
    SETTINGS = resolve_config(config, WORKFLOW / "schemas/config.schema.yaml", CONFIG_FILES)
    STUDY = choose_study(SETTINGS)
if STUDY.notice:
    print(STUDY.notice, file=sys.stderr)
config["study"] = STUDY.name  # for the text of `--report`

APPLICATION = bool(STUDY.sources)
HAS_NATALITY = "natality" in STUDY.sources
PROCESSED = f"data/processed/{STUDY.name}"
RESULTS = f"results/{STUDY.name}"
LOGS = f"logs/{STUDY.name}"
CONDA_ENV = str(Path(workflow.basedir, "environment.yml"))
PRINTED = shortened(Path(workflow.basedir, "config/paper"))
PAGE_TEMPLATES = sorted(Path(dynsel.__file__).with_name("pages").glob("*.html"))

# For its limit on starting jobs, Snakemake polls once more per second with every job that has
# finished. Over hundreds of shards that takes much of a core, so lift the default limit.
RATE_LIMIT = getattr(workflow.scheduling_settings, "max_jobs_per_timespan", None)
if RATE_LIMIT and (RATE_LIMIT.max_jobs, RATE_LIMIT.timespan) == (100, 1):
    workflow.scheduling_settings.max_jobs_per_timespan = None


def code(script, *others):
    """An input that stands for a script, all that it imports, and any other files named."""
    return code_fingerprint(WORKFLOW / "scripts" / script, others)


def literal(value):
    """Keep Snakemake from reading braces in a user's text as wildcards."""
    return lambda wildcards: value


def settings(*names):
    """A slice of the config: only a change within it reruns the rule."""
    return literal({name: SETTINGS[name] for name in names})


def columns(*names):
    """The panel's column roles, with the further settings that name columns."""
    return literal(column_roles(SETTINGS) | {name: SETTINGS[name] for name in names})


def first_cohort():
    """The cohorts bear on the distance only when the history is left to end at the first."""
    cohorts = None if SETTINGS["history"] else SETTINGS["cohorts"]
    if cohorts and all(isinstance(first, int) for first, _ in cohorts):
        return [[min(cohorts)[0]] * 2]
    return cohorts  # dates, which only the panel's calendar can put in order


def user_file(path):
    """Snakemake cannot take a path with braces as an input. Its stamp still tracks the file."""
    return [] if "{" in str(path) else str(path)


def source(role):
    """Where one of the application's files is, in a form that Snakemake can record."""
    path, members = STUDY.sources[role]
    return literal([str(path), *members])


def stamp(path):
    """Changes when a user's file is replaced, even by one of the same size and date."""
    if STUDY.name == "standin":
        return None
    with exit_on_bad_input():
        return os.stat(path).st_mtime_ns, raw_checksum(path)


def all_cores():
    """Commands that run no job, such as `--report` and `--dag`, come without `--cores`."""
    try:
        return workflow.cores
    except WorkflowError:
        return 1


def table_memory(wildcards, input):
    return needs.table_memory(os.path.getsize(input.get("panel") or SETTINGS["data"]))


def units(input):
    return needs.unit_count(input.panel, column_roles(SETTINGS)["unit"])


def matrix_memory(wildcards, input):
    return table_memory(wildcards, input) + needs.matrix_memory(units(input))


def estimate_minutes(splits):
    return lambda wildcards, input: needs.estimate_minutes(units(input), splits)
