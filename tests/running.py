"""Run Snakemake as a user does."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def snakemake(folder, *arguments, succeeds=True, cores=2):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", f"--cores={cores}"]
    run = subprocess.run([*command, *arguments], cwd=folder, capture_output=True, text=True)
    output = run.stdout + run.stderr
    assert (run.returncode == 0) == succeeds, output
    assert "Traceback" not in output
    return output


def planned(folder, *arguments):
    """How many jobs of each rule a run would start."""
    counts = re.findall(r"^(\w+) +(\d+)$", snakemake(folder, "-n", *arguments), re.M)
    return {rule: int(count) for rule, count in counts if rule != "total"}
