import os
import shutil
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

from dynsel import PanelWarning
from dynsel.replication.bailey.census import read_census
from dynsel.replication.bailey.downloads import FILES
from dynsel.replication.bailey.fertility import read_fertility
from dynsel.replication.bailey.natality import read_natality
from dynsel.replication.standin.layouts import write_standin

from panels import simulate
from running import QUICK, ROOT, snakemake

# The workers share the cores, so idle threads must sleep, not spin.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of jobs compiles the library

# The fixtures that are a finished run of the workflow, and the worker that makes and uses each.
RUNS = {"bailey": "application", "standin": "application", "finished": "simulations"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # The slow tests go first, so that the workers finish together.
    items.sort(key=lambda item: item.path.parent.name not in ("simulations", "workflow"))
    for item in items:
        for group in {RUNS[name] for name in item.fixturenames if name in RUNS}:
            item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def folder_with(tmp_path):
    """A function that writes these texts, by their paths, and gives the folder."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path

    return write


@pytest.fixture
def data():
    return simulate()


@pytest.fixture(scope="session")
def public_data():
    """The folder of public panels that the project does not redistribute: see docs/data.md."""
    folder = Path(os.environ.get("DYNSEL_TEST_DATA", ROOT.parent / "shared/data"))
    if not folder.is_dir():
        pytest.skip("the public panels are absent: set DYNSEL_TEST_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def small_files(tmp_path_factory):
    """Stand-in source files for 600 counties, by role."""
    folder = tmp_path_factory.mktemp("small")
    paths = {role: folder / name for role, name in FILES.items()}
    write_standin(paths, county_count=600)
    return paths


@pytest.fixture(scope="session")
def sources(small_files):
    """Those files, read."""
    with warnings.catch_warnings(action="ignore", category=PanelWarning):
        fertility = read_fertility(small_files["fertility"])
        return {
            "fertility": fertility,
            "census": read_census(small_files["census"], fertility),
            "natality": read_natality(small_files["natality"]),
        }


@pytest.fixture(scope="session")
def unlabelled_files(small_files, tmp_path_factory):
    """The same files without their synthetic label, which the workflow then takes for real."""
    folder = tmp_path_factory.mktemp("unlabelled")
    for path in small_files.values():
        table = pd.read_stata(path, convert_categoricals=False)
        table.to_stata(folder / path.name, write_index=False)
    return folder


@pytest.fixture(scope="session")
def bailey(unlabelled_files, tmp_path_factory):
    """A folder in which the default target, `sensitivity` and `deposit` have run on them."""
    folder = tmp_path_factory.mktemp("bailey")
    shutil.copytree(unlabelled_files, folder / "data/raw")
    snakemake(folder, "all", "sensitivity", "deposit", *QUICK)
    return folder


@pytest.fixture
def bailey_copy(bailey, tmp_path):
    return shutil.copytree(bailey, tmp_path / "copy")


@pytest.fixture(scope="session")
def standin(tmp_path_factory):
    """A folder in which the default target has run with no downloads, and what it printed."""
    folder = tmp_path_factory.mktemp("standin")
    return folder, snakemake(folder, "--config", "replications=0")
