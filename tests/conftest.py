"""Choose the quick tests, and make the panels and the finished runs that many tests share."""

import os
import shutil
import sys
import warnings
from functools import cache, partial
from pathlib import Path

import pandas as pd
import pytest

from dynsel import PanelWarning
from dynsel.replication.bailey.census import read_census
from dynsel.replication.bailey.downloads import FILES
from dynsel.replication.bailey.fertility import read_fertility
from dynsel.replication.bailey.natality import read_natality
from dynsel.replication.standin.sources import write_standin

from panels import simulate
from running import QUICK, ROOT, planned, snakemake

# The workers share the cores, so idle threads must sleep, not spin.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of jobs compiles the library

# The fixtures that are a finished run of the workflow, and the worker that makes and uses each.
RUNS = {"bailey": "application", "standin": "application", "finished": "simulations"}

# `make test` runs the tests in these places, less the slow ones, and any test marked `quick`.
QUICK_PLACES = (
    "tests/runtime/",
    "tests/panel/",
    "tests/results/",
    "tests/estimators/",
    "tests/reporting/",
    "tests/test_arguments.py",
    "tests/pipeline/test_stable_names.py",
    "tests/replication/kept/test_kept.py::test_todays_code_gives_the_kept_",
)


def is_slow(test):
    """Tell whether a test is marked `slow`, starts a program, or may need a run of Snakemake."""
    return (
        test.get_closest_marker("slow") is not None
        or "subprocess" in test.function.__code__.co_names
        or any(name in RUNS for name in test.fixturenames)
        or any(hasattr(test.module, name) for name in ("snakemake", "planned", "running"))
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # The slow tests go first, so that the workers finish together.
    items.sort(key=lambda item: item.path.parent.name not in ("simulations", "workflow"))
    for item in items:
        if item.nodeid.startswith(QUICK_PLACES) and not is_slow(item):
            item.add_marker(pytest.mark.quick)
        for group in {RUNS[name] for name in item.fixturenames if name in RUNS}:
            item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def folder_with(tmp_path):
    """Return a function that writes texts to their paths, and returns their folder."""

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
    """Find the public panels, which the project does not redistribute: see docs/data.md."""
    folder = Path(os.environ.get("DYNSEL_TEST_DATA", ROOT.parent / "shared/data"))
    if not folder.is_dir():
        pytest.skip("the public panels are absent: set DYNSEL_TEST_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def small_files(tmp_path_factory):
    """Write stand-in source files for 600 counties, and return their paths by role."""
    folder = tmp_path_factory.mktemp("small")
    paths = {role: folder / name for role, name in FILES.items()}
    write_standin(paths, county_count=600)
    return paths


@pytest.fixture(scope="session")
def sources(small_files):
    """Read the small files."""
    with warnings.catch_warnings(action="ignore", category=PanelWarning):
        fertility = read_fertility(small_files["fertility"])
        return {
            "fertility": fertility,
            "census": read_census(small_files["census"], fertility),
            "natality": read_natality(small_files["natality"]),
        }


@pytest.fixture(scope="session")
def unlabelled_files(small_files, tmp_path_factory):
    """Copy the small files without their synthetic label, so the workflow takes them for real."""
    folder = tmp_path_factory.mktemp("unlabelled")
    for path in small_files.values():
        table = pd.read_stata(path, convert_categoricals=False)
        table.to_stata(folder / path.name, write_index=False)
    return folder


@pytest.fixture(scope="session")
def bailey(unlabelled_files, tmp_path_factory):
    """Run the default target, `sensitivity` and `deposit` on those, and return the folder."""
    folder = tmp_path_factory.mktemp("bailey")
    shutil.copytree(unlabelled_files, folder / "data/raw")
    snakemake(folder, "all", "sensitivity", "deposit", *QUICK)
    return folder


@pytest.fixture
def bailey_copy(bailey, tmp_path):
    return shutil.copytree(bailey, tmp_path / "copy")


@pytest.fixture(scope="session")
def first_plan(tmp_path_factory):
    """Return `planned` for an empty folder. Tests that ask for the same plan share one dry run."""
    folder = tmp_path_factory.mktemp("empty")
    return cache(partial(planned, folder))


@pytest.fixture(scope="session")
def standin(tmp_path_factory):
    """Run the default target with no downloads, and return the folder and what was printed."""
    folder = tmp_path_factory.mktemp("standin")
    return folder, snakemake(folder, "--config", "replications=0")
