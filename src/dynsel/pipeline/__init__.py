"""What the Snakefile and its scripts ask for. Nothing else in the library knows of Snakemake.

The workflow imports only from `for_rules` and `for_scripts`, whose names are promised. To read the
code, start with `jobs.setup`, which checks a config and gives each rule its slice. `reruns` decides
what must run again, `pages` makes the page of results, and `handover` the provenance and deposit.
"""

from pathlib import Path

# The folder with the Snakefile. That is `template/` in a wheel, and the root of a checkout.
_CARRIED = Path(__file__).parents[1] / "template"
PROJECT = _CARRIED if (_CARRIED / "Snakefile").exists() else Path(__file__).parents[3]

# The Snakefile of every folder from `dynsel init --data` includes this file, by this name.
STUDY_WORKFLOW = str(PROJECT / "workflow/study.smk")
