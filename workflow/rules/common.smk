# The checked config, the chosen study, and what the rules share.

import os
import sys
import time

from dynsel.study import resources as needs
from dynsel.study.config import column_roles, resolve_config
from dynsel.study.imports import imported_files
from dynsel.study.messages import exit_on_bad_input, logged
from dynsel.study.plan import STANDIN_SOURCES, choose_study
from dynsel.study.resources import LIGHT
from dynsel.study.shards import shards

WORKFLOW = Path(workflow.basedir, "workflow")
STARTED = time.time()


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

APPLICATION = bool(STUDY.sources)
PROCESSED = f"data/processed/{STUDY.name}"
RESULTS = f"results/{STUDY.name}"
LOGS = f"logs/{STUDY.name}"
CONDA_ENV = str(Path(workflow.basedir, "environment.yml"))

# For its limit on starting jobs, Snakemake polls once more per second with every job that has
# finished. Over hundreds of shards that takes much of a core, so lift the default limit.
RATE_LIMIT = getattr(workflow.scheduling_settings, "max_jobs_per_timespan", None)
if RATE_LIMIT and (RATE_LIMIT.max_jobs, RATE_LIMIT.timespan) == (100, 1):
    workflow.scheduling_settings.max_jobs_per_timespan = None


def code(script):
    """The modules behind a script. As inputs, they make an edit rerun the rules that it affects."""
    return [shortened(path) for path in imported_files(WORKFLOW / "scripts" / script)]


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
    """Changes when a user's file is replaced, even by an older one."""
    if STUDY.name == "standin":
        return None
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def table_memory(wildcards, input):
    return needs.table_memory(os.path.getsize(input.get("panel") or SETTINGS["data"]))


def units(input):
    return needs.unit_count(input.panel, column_roles(SETTINGS)["unit"])


def matrix_memory(wildcards, input):
    return table_memory(wildcards, input) + needs.matrix_memory(units(input))


def shard_files(run, *experiments):
    if not COUNTS[run]:
        sys.exit("Error: `replications` is 0. Set it to 2 or more for the short run's exhibits.")
    name, seed = rules.simulation_shard.output.estimates, SETTINGS["simulation_seed"]
    return [
        name.format(seed=seed, experiment=experiment, first=first, last=last)
        for experiment in experiments
        for first, last in shards(experiment, COUNTS[run], SETTINGS["shard_size"])
    ]


def simulation_exhibits(run):
    outputs = [
        *rules.paper_simulation.output,
        *rules.beyond_the_paper.output,
        *rules.denoising.output,
        *rules.sampling_distributions.output,
    ]
    return list(dict.fromkeys(expand(outputs, run=run, design=PAPER_TABLES)))


def log_files():
    return [log for each in workflow.rules for log in Path(LOGS).glob(f"{each.name}*.log")]


def report_success():
    """Speak of the study only if the targets included some of it."""
    made = {Path(file).parent for job in workflow.dag.jobs for file in job.output}
    folders = sorted({f"{f.parent}/" for f in made if f.is_relative_to("results/simulations")})
    if any(folder.is_relative_to(home) for folder in made for home in (PROCESSED, RESULTS)):
        folders.insert(0, f"{RESULTS}/")
        for message in logged(log_files(), "Warning"):
            print(f"Warning: {message}", file=sys.stderr)
        if STUDY.notice:
            print(f"\n{STUDY.notice}", file=sys.stderr)
    if folders:
        print(f"\nThe results are in {' and '.join(folders)}.", file=sys.stderr)


def report_failure():
    """Repeat the cause last, where Snakemake's own output cannot bury it."""
    files = ", ".join(map(str, CONFIG_FILES)) or "--config"
    logs = [*log_files(), *Path("logs/simulations").rglob("*.log")]
    for message in logged(logs, "Error", since=STARTED)[:1]:
        print(f"\nError: {message}\n(Study {STUDY.name}, set in {files}.)\n", file=sys.stderr)
