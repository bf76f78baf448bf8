"""A costly rule runs again after any edit to the code that it imports, but not to its comments."""

import subprocess
import sys
from pathlib import Path

import pytest

from dynsel.pipeline.reruns.fingerprints import code_fingerprint, numbers_fingerprint
from dynsel.runtime.imports import LIBRARY, every_import, imported_files

from running import ROOT

SCRIPTS = ROOT / "workflow/scripts"
COSTLY = ["simulation_shard", "pseudo_distance", "standin_files", "ingest_natality"]
MODULE = '"""About it."""\n\nTABLE = {"a": [1]}\n\n\ndef size():\n    return 2  # units\n'
IMPORTS = [
    "import helpers.sizes",
    "import os, helpers.sizes as other",
    "from helpers import sizes",
    "from helpers.sizes import *",
    "from helpers import *",
    "import helpers.relative",
    "import helpers.inner",
    "x = 1; import helpers.sizes",
    "def later():\n    from helpers.sizes import size",
    "class Fit:\n    def plot(self):\n        import helpers.sizes\nFit().plot()",
    "try:\n    import absent\nexcept ImportError:\n    import helpers.sizes",
    "if TYPE_CHECKING:\n    pass\nelse:\n    import helpers.sizes",
    "from importlib import import_module as load\nload('helpers.' + 'sizes')",
    "__import__('helpers.sizes')",
]


@pytest.fixture
def changes(tmp_path, monkeypatch):
    """Return a function that tells whether a module's new text changes a script's fingerprint."""
    monkeypatch.chdir(tmp_path)

    def name(fingerprint, folder, script, module):
        files = {"job.py": script, "helpers/__init__.py": "", "helpers/sizes.py": module}
        files["helpers/relative.py"] = "from . import sizes"
        files["helpers/inner/__init__.py"] = "from ..sizes import size"
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text)
        return fingerprint(folder / "job.py").name

    def compare(script, edited, fingerprint=numbers_fingerprint):
        folder = tmp_path / fingerprint.__name__
        before = name(fingerprint, folder / "before/scripts", script, MODULE)
        return name(fingerprint, folder / "after/scripts", script, edited) != before

    return compare


@pytest.mark.parametrize("script", IMPORTS)
def test_every_form_of_import_is_followed(changes, script):
    edited = MODULE.replace("2", "3")
    assert changes(script, edited)
    assert changes(script, edited, code_fingerprint)


@pytest.mark.parametrize("script", ["", "if TYPE_CHECKING:\n    import helpers.sizes"])
def test_a_module_that_is_never_loaded_does_not_count(changes, script):
    assert not changes(script, MODULE.replace("2", "3"))


@pytest.mark.parametrize(
    "added",
    ['TABLE["a"] = [2 * n for n in TABLE["a"]]', 'NOTE = "This is a whole sentence."', "def ("],
)
def test_any_statement_counts(changes, added):
    assert changes("import helpers.sizes", MODULE + added)


def test_comments_docstrings_and_layout_do_not(changes):
    edited = (
        "# Sizes.\nTABLE = {\n    'a': [1],\n}\ndef size():\n    'Count them.'\n    return (2)\n"
    )
    assert not changes("import helpers.sizes", edited)


@pytest.mark.parametrize(
    "script", ["import dynsel", "from dynsel import estimate", "from dynsel.estimator import pose"]
)
def test_public_and_former_names_lead_to_their_modules(tmp_path, script):
    (tmp_path / "job.py").write_text(script)
    assert LIBRARY / "estimators/paper/algorithm.py" in imported_files(tmp_path / "job.py")


def test_the_costly_rules_cover_all_that_python_loads_for_them():
    imports = [(SCRIPTS / f"{name}.py").read_text().partition("with step(")[0] for name in COSTLY]
    report = "import sys\nfor m in list(sys.modules.values()): print(getattr(m, '__file__', ''))"
    listed = subprocess.check_output([sys.executable, "-c", "".join(imports) + report], cwd=SCRIPTS)
    loaded = {Path(line) for line in listed.decode().splitlines()}
    ours = {file for file in loaded if file.is_relative_to(LIBRARY) or file.parent == SCRIPTS}
    assert ours == {file for name in COSTLY for file in every_import(SCRIPTS / f"{name}.py")}


@pytest.mark.parametrize("name", [*COSTLY, "ingest_fertility", "ingest_census"])
def test_no_costly_rule_imports_what_presents_a_result(name):
    """Or else rewording a summary, or restyling a figure, would cost a full run."""
    files = every_import(SCRIPTS / f"{name}.py")
    assert LIBRARY / "results/result.py" not in files
    assert not {file.parent.name for file in files} & {"plots", "reporting", "exhibits", "cli"}
