# How a run starts, after one that was killed, and what it says when it ends.

import atexit
import time

from dynsel.study.messages import logged, study_warnings
from dynsel.study.recovery import announce_run, clear_killed_runs
from dynsel.verification.tally import tally_text

STARTED = time.time()


def say(text):
    print(text, file=sys.stderr)


def dag_files(kind):
    return [Path(file) for job in workflow.dag.jobs for file in getattr(job, kind)]


def report_success():
    """Speak of the study only if the targets included some of it."""
    made = dag_files("output")
    homes = {file.parent for file in made if file.is_relative_to("results/simulations")}
    folders = sorted({f"{home.parent}/" for home in homes})
    if any(file.is_relative_to(home) for file in made for home in (PROCESSED, RESULTS)):
        folders.insert(0, f"{RESULTS}/")
        for message in study_warnings(dag_files("log")):
            say(f"Warning: {message}")
        if STUDY.notice:
            say(f"\n{STUDY.notice}")
    if folders:
        say(f"\nThe results are in {' and '.join(folders)}.")


def report_failure():
    """Repeat the cause last, where Snakemake's own output cannot bury it."""
    files = ", ".join(map(str, CONFIG_FILES)) or "--config"
    for message in logged(dag_files("log"), "Error", since=STARTED)[:1]:
        say(f"\nError: {message}\n(Study {STUDY.name}, set in {files}.)\n")


def name_the_page():
    """At exit, because `onsuccess` is not last, and is skipped when there was nothing to do."""
    executed = workflow.dag is not None and workflow.execution_settings and not workflow.dryrun
    if not executed or not all(map(workflow.dag.finished, workflow.dag.needrun_jobs(False))):
        return
    made = {file.name: file for file in dag_files("output") if file.exists()}
    if "verification.csv" in made:
        say(f"Against the paper: {tally_text(made['verification.csv'])}")
    if page := made.get("index.html") or made.get("verification.html"):
        say(f"Open {page.absolute()}")


RUN = announce_run()
if workflow.is_main_process:
    clear_killed_runs(RUN, map(Path, ["data/processed", "data/standin", "results"]))
    atexit.register(name_the_page)
