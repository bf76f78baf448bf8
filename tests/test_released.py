"""What users have from each release: a working copy from `dynsel init`, and saved results."""

import ast
import pickle
import re
import shutil
import subprocess
import sys
import tarfile
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import dynsel
from dynsel.released import BEFORE_FOLDERS, FOLDERS, MODULES, SINCE_0_6, present_name
from dynsel.runtime.imports import imported_files

from running import QUICK, ROOT, planned, snakemake

STORED = ROOT / "tests/stored"
COPIES = sorted(path.parent.name for path in STORED.glob("*/working_copy.tar.gz"))
LATER_MOVES = [path for path in SINCE_0_6 if not path.endswith(".compiled")]  # that has no names
PICKLES = sorted(path.parent.name for path in STORED.glob("*/result.pickle"))


@pytest.fixture(params=COPIES)
def released(request, tmp_path):
    with tarfile.open(STORED / request.param / "working_copy.tar.gz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    shutil.copy(ROOT / "src/dynsel/template/environment.yml", tmp_path)
    return tmp_path


def is_rounded_otherwise(*words):
    """Whether two numbers are one, to different decimals: a column's are now all alike."""
    if not all(re.fullmatch(r"-?\d+(\.\d+)?(e-\d+)?", word) for word in words):
        return False
    first, second = map(Decimal, words)
    places = {number.as_tuple().exponent for number in (first, second)}
    return len(places) == 2 and abs(first - second) <= Decimal(10) ** max(places) / 2


def assert_same_summary(today, release):
    """Each line has the words and the numbers that it had. A table may have gained columns.

    0.4.0's small-sample degrees of freedom were corrected, and so its intervals.
    """
    released = (STORED / release / "summary.txt").read_text("utf-8")
    if corrected := release == "0.4.0":
        released = released.replace(" 21.82", " 20.08")  # the fewest, which moved the most
    if "The joint test" not in released:
        today = re.sub(r"The joint test that these are equal.*\n", "", today)
    for new, old in zip(today.splitlines(), released.splitlines(), strict=True):
        for ours, theirs in zip(new.split(), old.split(), strict=False):
            if ours != theirs and not is_rounded_otherwise(ours, theirs):
                assert corrected, (new, old)
                assert float(ours) == pytest.approx(float(theirs), rel=0.06, abs=0.004)
        assert len(new.split()) >= len(old.split())


@pytest.mark.parametrize("released", ["0.2.0", "0.4.0", "0.5.0"], indirect=True)
def test_the_released_workflow_runs_and_gives_todays_numbers(released, bailey):
    shutil.copytree(bailey / "data/raw", released / "data/raw")
    snakemake(released, *QUICK, project=released)
    tables = [*released.glob("results/**/*.csv"), *released.glob("results/**/*.tex")]
    assert len(tables) > 20
    for path in tables:
        if path.name == "verification.csv":  # a copy has its own list of the numbers to judge
            lines = (
                file.read_bytes().splitlines() for file in (path, bailey / "results" / path.name)
            )
            assert set.issubset(*map(set, lines))
            continue
        assert path.read_bytes() == (bailey / path.relative_to(released)).read_bytes(), path


def test_all_that_the_released_scripts_import_is_there(released):
    scripts = [ast.parse(p.read_text("utf-8")) for p in released.glob("workflow/scripts/*.py")]
    imports = [n for script in scripts for n in script.body if isinstance(n, ast.ImportFrom)]
    ours = [node for node in imports if node.module.startswith("dynsel")]
    assert len(ours) > 70
    for node in ours:
        exec(ast.unparse(node), {})


def test_every_target_of_a_released_workflow_can_be_planned(released):
    jobs = planned(released, "full", "deposit", project=released)
    assert {"simulation_shard", "alternative_estimate", "deposit"} < set(jobs)


def test_an_edit_to_the_library_still_reruns_a_released_rule(released):
    script = released / "workflow/scripts/estimate.py"
    if not script.exists():  # from 0.5.0 on, the rule `fit` names its estimator's code itself
        script = script.with_name("single_splits.py")
    files = imported_files(script)
    library = Path(dynsel.__file__).parent
    assert {library / "estimators/paper/algorithm.py", library / "runtime/table_files.py"} < set(
        files
    )


@pytest.mark.parametrize(
    "old", [*BEFORE_FOLDERS, *MODULES, *LATER_MOVES, "registry", "groups.report"]
)
def test_a_former_path_leads_to_the_same_objects(old):
    former = import_module(f"dynsel.{old}")
    present = import_module(present_name(f"dynsel.{old}"))
    names = [name for name in vars(present) if name.isupper() or callable(getattr(present, name))]
    assert names
    assert all(getattr(former, name) is getattr(present, name) for name in names)


@pytest.mark.parametrize("folder", FOLDERS)
def test_what_a_former_folder_never_had_is_still_missing(folder):
    with pytest.raises(ModuleNotFoundError):
        import_module(f"dynsel.{folder}.nothing")


@pytest.mark.parametrize("release", PICKLES)
def test_a_pickled_result_opens_whole_in_a_new_process(release):
    stored = STORED / release
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).summary())"
    command = [sys.executable, "-X", "utf8", "-c", program]
    printed = subprocess.check_output(command, input=(stored / "result.pickle").read_bytes())
    assert_same_summary(printed.decode(), release)


@pytest.mark.parametrize("release", PICKLES)
def test_a_pickled_result_can_be_saved(release, tmp_path):
    fit = pickle.loads((STORED / release / "result.pickle").read_bytes())
    assert isinstance(fit, dynsel.Result)
    dynsel.save(fit, tmp_path / "fit.parquet")
    assert dynsel.load(tmp_path / "fit.parquet").summary() == fit.summary()


def test_an_adjusted_result_with_gaps_and_blocks_opens_whole_and_has_no_specification():
    stored = STORED / "0.4.0"
    fit = dynsel.load(stored / "result.parquet")
    assert_same_summary(fit.summary(), "0.4.0")
    expected = pd.read_csv(stored / "counterfactual.csv")
    pd.testing.assert_frame_equal(fit.counterfactual().iloc[:, :5], expected.iloc[:, :5])
    assert (fit.specification, fit.estimator.key) == (None, "adjusted")
    assert fit.dropped_units()["unit"].tolist() == [1, 2]
    assert set(fit.diagnostics["block"]) == {1, 2}


def test_a_sequential_result_opens_with_its_weights_its_check_and_its_specification():
    stored = STORED / "0.5.0"
    fit = dynsel.load(stored / "result.parquet")
    assert_same_summary(fit.summary(), "0.5.0")
    for name in ("donor_weights", "period_weights", "history_check"):
        expected = pd.read_csv(stored / f"{name}.csv")
        pd.testing.assert_frame_equal(getattr(fit, name)()[list(expected)], expected)
    assert (fit.specification["cluster"], fit.estimator.key) == ("state", "sequential")


def test_a_trimmed_result_opens_with_its_support_and_its_covariates_dating():
    stored = STORED / "0.6.0"
    fit = dynsel.load(stored / "result.parquet")
    assert_same_summary(fit.summary(), "0.6.0")
    for name in ("support_check", "unsupported_units"):
        expected = pd.read_csv(stored / f"{name}.csv")
        pd.testing.assert_frame_equal(getattr(fit, name)()[list(expected)], expected)
    assert (fit.specification["trim"], fit.specification["covariate_lags"]) == (True, 0)
