"""Run synthetic DiD and matrix completion on the same panels, in an environment of their own."""

import json
import os
import subprocess
import venv
from pathlib import Path
from typing import Any

import numpy as np

from cases import FOLDER, Sample

PACKAGES = [
    "diff-diff==3.13.0",
    "causaltensor==0.1.12",
]  # the second needs an older NumPy than ours
HOME = FOLDER / "environment"
PYTHON = HOME / ("Scripts" if os.name == "nt" else "bin") / "python"


def install_peers() -> None:
    if not PYTHON.exists():
        venv.create(HOME, with_pip=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)


def peer_rows(case: Any, replications: range) -> list[dict[str, Any]]:
    panels = json.dumps({number: _without_effect(case.sample(number)) for number in replications})
    one_thread = os.environ | dict.fromkeys(["OMP_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
    script = Path(__file__).with_name("peer_estimates.py")
    return json.loads(
        subprocess.check_output([PYTHON, script], input=panels.encode(), env=one_thread)
    )


def _without_effect(sample: Sample) -> dict[str, list]:
    """With the true overall effect taken out, an estimate is its own error."""
    panel, stages, truth = sample
    treated = np.arange(len(panel.periods)) >= np.append(stages.ends, np.inf)[stages.of_unit, None]
    arrays = {"outcomes": panel.outcomes - truth * treated, "weights": panel.weights}
    arrays |= {"stage": stages.of_unit, "starts": stages.starts, "ends": stages.ends}
    return {name: values.tolist() for name, values in arrays.items()}
