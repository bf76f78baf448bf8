"""How little of Snakemake's internals the library relies on."""

import re
import sys
from pathlib import Path

import pytest
import snakemake.script

import dynsel
from dynsel.pipeline.jobs import lifecycle
from dynsel.pipeline.jobs.warm_start import SWITCH


def test_only_one_file_reaches_into_snakemake():
    pattern = re.compile(r"^ *(import snakemake|from snakemake(?!\.io import))|\._workflow", re.M)
    files = Path(dynsel.__file__).parent.rglob("*.py")
    found = [
        f.name for f in files if "template" not in f.parts and pattern.search(f.read_text("utf-8"))
    ]
    assert found == ["lifecycle.py"]


class OtherArguments(snakemake.script.PythonScript):
    def execute_script(self, fname, interpreter): ...


class OtherSettings(snakemake.script.PythonScript):
    def __init__(self, resources, software_env): ...


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the warm start")
@pytest.mark.parametrize(
    ("base", "switch", "cause"),
    [
        (snakemake.script.PythonScript, "1", None),
        (snakemake.script.PythonScript, "0", SWITCH),
        (OtherArguments, "1", "other arguments"),
        (OtherSettings, "1", "bench_record"),
        (object, "1", "execute_script"),
    ],
)
def test_the_warm_start_goes_by_what_snakemake_has_and_not_its_number(
    monkeypatch, base, switch, cause
):
    script = type("PythonScript", (base,), {})
    monkeypatch.setattr(snakemake, "__version__", "9.99.0")
    monkeypatch.setattr(snakemake.script, "PythonScript", script)
    monkeypatch.setattr(lifecycle, "WarmPython", lambda modules: None)
    monkeypatch.setenv(SWITCH, switch)
    obstacle = lifecycle.start_scripts_warm()
    assert cause in obstacle if cause else obstacle is None
    assert ("execute_script" in vars(script)) == (cause is None)
