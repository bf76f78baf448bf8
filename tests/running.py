"""Run Snakemake as a user does."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
QUICK = ("--config", "replications=0", "splits=2", "single_splits=8")  # further settings can follow


def command(*arguments, cores=2, project=ROOT):
    start = [sys.executable, "-m", "snakemake", "-s", project / "Snakefile"]
    return [*start, *([f"--cores={cores}"] if cores else []), *arguments]


def snakemake(folder, *arguments, succeeds=True, **options):
    run = subprocess.run(command(*arguments, **options), cwd=folder, capture_output=True, text=True)
    output = run.stdout + run.stderr
    assert (run.returncode == 0) == succeeds, output
    assert "Traceback" not in output
    return output


def planned(folder, *arguments):
    """How many jobs of each rule a run would start."""
    counts = re.findall(r"^(\w+) +(\d+)$", snakemake(folder, "-n", *arguments), re.M)
    return {rule: int(count) for rule, count in counts if rule != "total"}
