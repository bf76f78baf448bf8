"""How little of Snakemake's internals the library relies on."""

import re
from pathlib import Path

import snakemake.script

import dynsel
from dynsel.pipeline.jobs import lifecycle

from running import ROOT


def test_only_one_file_reaches_into_snakemake():
    pattern = re.compile(r"^ *(import snakemake|from snakemake(?!\.io import))|\._workflow", re.M)
    files = Path(dynsel.__file__).parent.rglob("*.py")
    found = [
        f.name for f in files if "template" not in f.parts and pattern.search(f.read_text("utf-8"))
    ]
    assert found == ["lifecycle.py"]


def test_the_pinned_snakemake_has_the_warm_start_and_an_untested_one_is_left_alone(monkeypatch):
    (pinned,) = re.findall(r"^snakemake==(\S+)", (ROOT / "requirements.txt").read_text(), re.M)
    assert pinned in lifecycle.WARM_RELEASES
    as_usual = snakemake.script.PythonScript.execute_script
    monkeypatch.setattr(snakemake, "__version__", "9.99.0")
    lifecycle.start_scripts_warm()
    assert snakemake.script.PythonScript.execute_script is as_usual
