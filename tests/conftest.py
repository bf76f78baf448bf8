import os
import warnings
from pathlib import Path

import pytest

from dynsel import PanelWarning
from dynsel.bailey.census import read_census
from dynsel.bailey.downloads import FILES
from dynsel.bailey.fertility import read_fertility
from dynsel.bailey.natality import read_natality
from dynsel.standin.layouts import write_standin

from panels import simulate

ROOT = Path(__file__).parents[1]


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
