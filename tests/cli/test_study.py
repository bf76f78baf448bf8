"""`dynsel init --data` and `dynsel example`: a small folder that runs one study."""

import gzip
import hashlib
import shutil
from html import escape
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest
import yaml

import dynsel
from dynsel.cli import study
from dynsel.cli.main import main
from dynsel.reporting.comparison import Comparison
from dynsel.reporting.latex import latex
from dynsel.reporting.study_tables import published_table

from panels import ROLES
from running import ROOT, snakemake
from typesetting import latex_document_log

COLUMNS = ["--outcome", "y", "--unit", "id", "--time", "t", "--first-treated", "g"]
INIT = ["init", "mine", "--data", "panel.csv", *COLUMNS]
SMALL_FOLDER = {
    "README.md",
    "Snakefile",
    "config.yaml",
    ".gitignore",
    "profiles/default/config.yaml",
}
PREAMBLE = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
FRACKING = yaml.safe_load((ROOT / "config/fracking.yaml").read_text("utf-8"))


@pytest.fixture(autouse=True)
def folder(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.to_csv("panel.csv", index=False)


def files_in(folder):
    return {p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file()}


def config_of(folder):
    return yaml.safe_load(Path(folder, "config.yaml").read_text("utf-8"))


def test_a_bare_snakemake_runs_the_study_and_gives_the_librarys_numbers(data, tmp_path):
    assert main([*INIT, "--covariates", "trait", "--controls", "never_treated"]) == 0
    assert files_in("mine") == SMALL_FOLDER | {"data/raw/panel.csv"}
    assert config_of("mine")["methods"] == ["sequential", "did"]

    moved = Path("mine").rename(tmp_path / "moved")
    Path("panel.csv").unlink()
    with (moved / "config.yaml").open("a") as config:
        config.write("published: {source: Smith & Co, effects: [[0, 1.25], [99, 2]]}\n")
    snakemake(moved, "study", "deposit", project=moved)
    results = moved / "results/mine"
    did = dynsel.did(data, *ROLES, controls="never_treated")
    fits = {"sequential": dynsel.sequential(data, *ROLES, covariates="trait")}
    for name, fit in (fits | {"did_never_treated": did}).items():
        cells = pd.read_csv(results / f"estimates/{name}_cells.csv")
        pd.testing.assert_frame_equal(cells, fit.cells)
    assert [path.name for path in (moved / "results").iterdir()] == ["mine"]
    assert "Smith &amp; Co" in (results / "index.html").read_text("utf-8")
    published = pd.read_csv(results / "tables/published.csv")
    assert published.loc[0, ["published", "att"]].tolist() == pytest.approx(
        [1.25, did.event_study()["att"][0]]
    )
    assert published.query("event_time == 99")["att"].isna().tolist() == [True, True]

    sequential = fits["sequential"]
    for name, expected in {
        "tables/cohorts": dynsel.describe(data, *ROLES).cohorts.drop(columns="cohort"),
        "tables/selection_slopes": dynsel.selection(data, *ROLES, covariates="trait").slopes,
        "tables/pre_treatment_sequential": sequential.pre_treatment(by_event_time=True),
        "estimates/counterfactual_by_event_time": sequential.counterfactual(by_event_time=True),
        "tables/bounds_sequential": sequential.bounds(),
        "tables/bounds_did_never_treated": did.bounds(),
    }.items():
        written = pd.read_csv(results / f"{name}.csv")[expected.columns]
        pd.testing.assert_frame_equal(written, expected.astype(written.dtypes), obj=name)
    refit = pd.read_csv(results / "tables/leave_one_out_sequential.csv").iloc[0]
    without = dynsel.sequential(data[data["id"] != refit["left_out"]], *ROLES, covariates="trait")
    assert refit["att"] == pytest.approx(without.overall()["att"].item())

    page = (results / "index.html").read_text("utf-8")
    names = ["panel", "selection_slopes", "before_and_after", "bounds_sequential", "leave_one_out"]
    places = [page.index(f"figures/{name}") for name in names]
    assert places == sorted(places)
    deposited = {Path(name).name for name in files_in(moved / "deposit")}
    assert {"bounds_sequential.csv", "leave_one_out_sequential.tex"} <= deposited
    assert "leave_one_out_sequential.csv" not in deposited


def test_a_check_that_the_panel_refuses_is_a_note_on_the_page(data, tmp_path):
    one_period_before = data[(data["t"] >= 8) & ~data["g"].between(10, 99)]
    one_period_before.to_csv("panel.csv", index=False)
    assert main([*INIT, "--method", "did"]) == 0
    snakemake(tmp_path / "mine", "--config", "leave_one_out=false", project=tmp_path / "mine")
    results = tmp_path / "mine/results/mine"
    page = (results / "index.html").read_text("utf-8")
    for name in ("selection_slopes", "bounds_did_not_yet_treated"):
        (reason,) = pd.read_csv(results / f"tables/{name}.csv")["refusal"]
        assert "period" in reason
        assert f'<p class="refusal">{escape(reason)}' in page
        assert f"figures/{name}" not in page
    assert "figures/panel" in page
    assert not list(results.rglob("leave_one_out*"))


@pytest.mark.parametrize("name", ["no", "1.10", "a: b # c", "{x}, [y]", "größe 'netto'", "*y"])
def test_a_columns_name_stays_text_in_the_config(data, name):
    data.rename(columns={"y": name}).to_csv("panel.csv", index=False)
    assert main([*INIT, "--outcome", name, "--method", "did"]) == 0
    assert config_of("mine")["outcome"] == name


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_the_flags_become_the_configs_keys(data):
    data.replace(float("inf"), 0).to_stata("panel.dta", write_index=False)
    flags = "--method paper did --lags 1 2 --event-times 0:2 --no-stars --na-values x --seed 0"
    assert main(["init", "standin", "--data", "panel.dta", *COLUMNS, *flags.split()]) == 0
    assert config_of("standin") == {
        "format_version": 1,
        "study": "standin_study",  # the folder's own name is reserved
        "data": "data/raw/panel.dta",
        **dict(zip(["outcome", "unit", "time", "first_treated"], ROLES, strict=True)),
        "methods": ["paper", "did"],
        "lags": [1, 2],
        "event_times": [0, 2],
        "stars": False,
        "na_values": ["x"],
        "stata_dates": True,
    }


def test_a_table_in_the_folder_is_not_copied():
    assert main(["init", ".", *INIT[2:]]) == 0
    assert files_in(".") == SMALL_FOLDER | {"panel.csv"}
    assert config_of(".")["data"] == "panel.csv"


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("--outcome wage", "'wage'"),
        ("--weights y", "'y'"),
        ("--cohorts 900:901", "900"),
        ("--method paper --history 900:901", "history"),
        ("--by y", "'y'"),
        ("--data absent.csv", "absent.csv"),
        ("--method did --covariates x", "--did-covariates"),
    ],
)
def test_the_panel_is_checked_before_anything_is_written(words, named, capsys):
    assert main([*INIT, *words.split()]) == 1
    assert named in capsys.readouterr().err
    assert not Path("mine").exists()


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["init", "mine", *COLUMNS], "--data"),
        (INIT[:-2], "--first-treated"),
        (INIT[:4], "--outcome"),
        ([*INIT, "--out", "out"], "--out"),
        ([*INIT, "--folds", "x"], "--folds"),
    ],
)
def test_a_flag_that_is_lacking_or_of_no_use_is_named(words, named, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words)
    assert named in capsys.readouterr().err


def test_a_changed_study_is_not_overwritten(capsys):
    assert main(INIT) == 0
    assert main([*INIT, "--anticipation", "1"]) == 1
    assert "config.yaml" in capsys.readouterr().err
    assert "anticipation" not in config_of("mine")


@pytest.fixture
def wheel(tmp_path, monkeypatch):
    """A made-up wheel in the published one's place, in the only folder that pip may look in."""
    panel = gzip.compress(b"i,t,y,G\n")
    path = tmp_path / "index" / study.WHEEL
    path.parent.mkdir()
    with ZipFile(path, "w") as archive:
        archive.writestr(study.MEMBER, panel)
        about = "Metadata-Version: 2.1\nName: moderndid\nVersion: 0.4.1\nRequires-Python: >=3.12\n"
        archive.writestr("moderndid-0.4.1.dist-info/METADATA", about)
        archive.writestr("moderndid-0.4.1.dist-info/WHEEL", "Wheel-Version: 1.0\n")
    monkeypatch.setattr(study, "PANEL_SHA256", hashlib.sha256(panel).hexdigest())
    monkeypatch.setattr(study, "WHEEL_SHA256", hashlib.sha256(path.read_bytes()).hexdigest())
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(path.parent))
    return path


def test_the_example_comes_through_pip_and_is_a_small_study(wheel):
    assert main(["example", "study"]) == 0
    assert files_in("study") == SMALL_FOLDER | {FRACKING["data"]}
    assert config_of("study") == FRACKING
    wheel.unlink()
    assert main(["example", "study", "--data-only"]) == 0  # it is not fetched twice


def test_with_no_network_the_message_says_which_file_to_put_where(wheel, capsys):
    brought = wheel.rename(wheel.name)
    assert main(["example", "study"]) == 1
    message = capsys.readouterr().err
    assert f"{study.WHEEL}, in {Path('study/data/raw')}" in message
    assert not Path("study").exists()

    Path("study/data/raw").mkdir(parents=True)
    brought.rename(Path("study/data/raw", brought.name))
    assert main(["example", "study", "--data-only"]) == 0
    assert gzip.decompress(Path("study", FRACKING["data"]).read_bytes()) == b"i,t,y,G\n"


@pytest.mark.parametrize("name", [study.WHEEL, "fracking.csv.gz"])
def test_a_file_with_another_checksum_is_refused_and_kept(name, capsys):
    (file := Path("data/raw", name)).parent.mkdir(parents=True)
    file.write_text("something else")
    assert main(["example", "."]) == 1
    assert f"{file}: This is not the published file" in capsys.readouterr().err
    assert file.read_text() == "something else"


@pytest.mark.skipif(not (ROOT / FRACKING["data"]).exists(), reason="`make example` fetches it")
@pytest.mark.filterwarnings("ignore:The standard error is")
def test_the_fracking_study_gives_the_published_figure_and_its_description_is_true():
    panel = dynsel.read(ROOT / FRACKING["data"]), "y", "i", "t", "G"
    fits = [dynsel.did(*panel), dynsel.sequential(*panel), dynsel.estimate(*panel)]
    published = published_table(Comparison(fits, "y"), **FRACKING["published"])
    if shutil.which("pdflatex"):
        document = f"{PREAMBLE}{latex(published)}\\end{{document}}"
        assert b"Overfull" not in latex_document_log(document, Path.cwd())
    table = published.data
    did, sequential, paper = (table[table["method"] == fit.method] for fit in fits)
    assert did["att"].tolist() == pytest.approx(did["published"].tolist(), abs=1e-5)
    assert paper["se"].min() > 5 * max(did["se"].max(), sequential["se"].max())
    assert (paper["published"] < 1.96 * paper["se"]).all()
