"""What a data editor receives: the page, the provenance, the replication README and the deposit."""

import hashlib
import html
import json
import os
import re
import shutil
import subprocess
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
import yaml
from markdown_it import MarkdownIt

import dynsel
from dynsel import PanelError
from dynsel.cli.main import main
from dynsel.pipeline.handover.deposit import deposit
from dynsel.pipeline.handover.printing import write_pdf
from dynsel.pipeline.handover.readme import DepositedRun, replication_readme, study_readme

from running import QUICK, ROOT, command, planned, snakemake
from typesetting import latex_log, needs_latex


def read(path):
    return path.read_text(encoding="utf-8")


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def doc_rows(heading):
    """Return the cells of the table under a heading of the replication README."""
    section = read(ROOT / "docs/replication.md").partition(f"# {heading}\n")[2].partition("\n#")[0]
    return [line.strip("| ").split(" | ") for line in section.splitlines() if line[:1] == "|"][2:]


def test_the_provenance_has_the_checksums_versions_and_every_steps_time(bailey):
    record = json.loads(read(bailey / "results/bailey/provenance.json"))
    assert {entry["path"]: entry["sha256"] for entry in record["inputs"]} == {
        f"data/raw/{path.name}": hashlib.sha256(path.read_bytes()).hexdigest()
        for path in (bailey / "data/raw").iterdir()
    }
    assert record["config"] == yaml.safe_load(read(bailey / "results/bailey/config.yaml"))
    assert (record["seeds"]["seed"], record["versions"]["numba"]) == (0, version("numba"))
    jobs = planned(bailey, "--forceall", *QUICK)
    afterwards = ("provenance", "page", "resolved_config", "all")
    assert len(record["steps"]) == sum(n for rule, n in jobs.items() if rule not in afterwards)


def test_snakemakes_report_has_the_captions_even_in_an_ascii_locale(standin, tmp_path):
    arguments = ("--report", tmp_path / "report.html", "--config", "replications=0")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run(command(*arguments, cores=None), cwd=standin[0], env=ascii_only, check=True)
    report = read(tmp_path / "report.html")
    assert "Adopters against their matches" in report
    assert "SYNTHETIC stand-in data. The application" in report


@pytest.mark.parametrize(
    "flag, shows",
    [("--dag", "digraph"), ("--summary", "distance.parquet"), ("--unlock", "Unlocked")],
)
def test_commands_that_run_no_job_need_no_cores(standin, flag, shows):
    assert shows in snakemake(standin[0], flag, "--config", "replications=0", cores=None)


@needs_latex
def test_every_table_of_the_application_compiles(bailey, tmp_path):
    tables = "".join(read(path) + r"\clearpage" for path in bailey.glob("results/*/tables/*.tex"))
    log = latex_log(tables, tmp_path)
    assert b"(9 pages" in log, log  # eight tables, and the sensitivity table takes two pages
    assert not re.search(b"Overfull|too large", log)


def test_the_readmes_list_of_exhibits_is_the_dags(tmp_path):
    plan = snakemake(tmp_path, "--dry-run", "full", "placebo")
    made = {
        (rule, file.replace("standin", "<study>"))
        for rule, files in re.findall(r"^rule (\w+):\n(?:    .*\n)*?    output: (.*)", plan, re.M)
        for file in files.split(", ")
        if re.search(r"/(tables|figures|paper)/.*\.(tex|pdf)|(verification|claims)\.csv", file)
    }
    rows = doc_rows("List of tables and programs")
    assert {(rule.strip("`"), file.strip("`")) for *_, rule, file in rows} == made
    numbered = {f"Table {n}" for n in range(1, 7)} | {"Figure 1", "Figure 2"}
    assert numbered < {row[0] for row in rows}
    assert all((ROOT / f"workflow/scripts/{rule}.py").exists() for rule, _ in made)


def test_the_full_deposit_holds_what_make_full_makes(first_plan):
    full = first_plan("full").copy()
    deposited = first_plan("full_deposit").copy()
    assert (full.pop("full"), deposited.pop("full_deposit")) == (1, 1)
    assert deposited == full


def test_the_codebook_and_the_software_list_are_true(bailey):
    panel = pd.read_parquet(bailey / "data/processed/bailey/panel.parquet")
    assert [row[0].strip("`") for row in doc_rows("Codebook of the panel")] == list(panel)
    pins = read(ROOT / "requirements.txt").lower()
    listed = re.findall(r"`([\w-]+)` (\d+\.[\d.]*\d)", read(ROOT / "docs/replication.md"))
    assert len(listed) > 5
    assert [name for name, number in listed if f"\n{name}=={number}" not in pins] == []


def test_the_citation_has_the_packages_version():
    assert yaml.safe_load(read(ROOT / "CITATION.cff"))["version"] == dynsel.__version__


def test_the_deposit_is_clean_and_has_nothing_on_single_counties(bailey):
    folder = bailey / "deposit"
    names = files_in(folder)
    assert {"CITATION.cff", "docs/replication.md", "reference_results/verification.csv"} < names
    assert not [name for name in names if re.search(r"(^|/)\.|\.(zip|dta|pyc|log)$", name)]
    assert all((folder / name).stat().st_size for name in names)
    parquet = {name for name in names if name.endswith(".parquet")}
    assert {n for n in parquet if not n.startswith("tests/stored/")} == {
        "config/kept/estimates.parquet",
        "config/kept/summaries.parquet",
    }
    assert {name for name in names if name.startswith("data/")} == {"data/raw/README.md"}
    for path in folder.glob("reference_results/**/*.csv"):
        assert not {"unit", "fips"} & set(pd.read_csv(path)), path


def test_the_deposits_readme_is_the_replication_one_and_its_links_hold(bailey):
    folder = bailey / "deposit"
    assert read(folder / "README.md").startswith("# Replication package")
    opening = read(folder / "README.md").partition("## Overview")[0]
    assert "confirms none of the paper's numbers" in opening
    assert "SYNTHETIC" not in opening
    assert "ran on the source files" in opening and "vs_fo_final.dta" in opening
    assert "may not be the paper's" in " ".join(opening.split())  # as these invented ones are not
    assert "**The application is not reproduced" not in read(folder / "README.md")
    assert (folder / "README.pdf").read_bytes().startswith(b"%PDF")
    links = re.findall(r"\]\((?!http|#)([^)#]+)", read(folder / "README.md"))
    assert len(links) > 5
    assert [link for link in links if not (folder / link).is_file()] == []


def test_the_deposit_has_all_the_code_that_the_pipeline_needs(bailey, tmp_path, monkeypatch):
    """tests/install/run goes further: it installs a deposit, and runs it."""
    folder = shutil.copytree(bailey / "deposit", tmp_path / "deposit")
    for part in ("src", "workflow", "profiles", "tests"):
        ours = {n for n in files_in(ROOT / part) if not re.search(r"__pycache__|\.gitignore", n)}
        assert files_in(folder / part) == ours
    monkeypatch.setenv("PYTHONPATH", str(folder / "src"))
    assert "standin_files" in snakemake(folder, "--dry-run", "full", project=folder)


def test_a_deposit_leaves_out_strays_and_never_destroys_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    for name in ("Snakefile", "config/mine.yaml", "config/panel.csv", "config/download.zip"):
        Path(name).write_text("x")
    for _ in range(2):  # an untouched deposit is simply replaced
        deposit(tmp_path, [], Path("deposit"))
    assert files_in(Path("deposit/config")) == {"mine.yaml"}
    Path("deposit/data/raw/mine.dta").write_text("x")
    with pytest.raises(PanelError, match=r"data/raw/mine\.dta.*lost"):
        deposit(tmp_path, [], Path("deposit"))
    assert Path("deposit/data/raw/mine.dta").exists()


@pytest.mark.parametrize(
    ("edition", "replications", "says"),
    [
        ("", 0, "No simulation was run"),
        ("", 125, "short run of 125 replications, which confirms none"),
        ("", 6000, "full run, of 6,000"),
        ("full/", 125, "full run, of 5,000"),
    ],
)
def test_a_deposits_readme_describes_its_run(standin, tmp_path, edition, replications, says):
    record = json.loads(read(standin[0] / "results/standin/provenance.json"))
    record["config"]["replications"] = replications
    results = tmp_path / "reference_results"
    (results / "standin" / edition).mkdir(parents=True)
    (results / "standin" / edition / "provenance.json").write_text(json.dumps(record))
    (results / edition).mkdir(exist_ok=True)
    shutil.copy(standin[0] / "results/verification.csv", results / edition)
    text = replication_readme(read(ROOT / "docs/replication.md"), DepositedRun.find(tmp_path))
    opening, _, rest = " ".join(text.split()).partition("## Overview")
    assert says in opening
    assert "ran on SYNTHETIC data" in opening
    assert f"reference_results/standin/{edition}index.html" in opening
    assert "The application is not reproduced" in rest


def test_a_studys_own_folder_deposits_that_study_alone(data, tmp_path):
    data.to_csv(tmp_path / "panel.csv", index=False)
    study = tmp_path / "mine"
    columns = ["--outcome=y", "--unit=id", "--time=t", "--first-treated=g", "--method=did"]
    assert main(["init", str(study), f"--data={tmp_path / 'panel.csv'}", *columns]) == 0
    output = snakemake(study, "deposit", "--config", "level=0.9", project=study)
    assert "deposit/" in output.splitlines()[-1]

    folder = study / "deposit"
    names = files_in(folder)
    own = {"Snakefile", "config.yaml", "profiles/default/config.yaml"}
    written = {"README.md", "README.pdf", "MANIFEST.sha256", "constraints.txt"}
    others = {name for name in names if not name.startswith("reference_results/mine/")}
    assert others == own | written | {"ABOUT.md", "data/raw/README.md"}
    assert all(read(folder / name) == read(study / name) for name in own)
    assert read(folder / "ABOUT.md") == read(study / "README.md")
    assert f"dynsel=={dynsel.__version__}\n" in read(folder / "constraints.txt")
    readme = read(folder / "README.md")
    assert hashlib.sha256((tmp_path / "panel.csv").read_bytes()).hexdigest() in readme
    assert not re.search("Bailey|ICPSR|simulation", readme)

    # The README's own command has the setting that config.yaml lacks, and can run in the deposit.
    shutil.copy(tmp_path / "panel.csv", folder / "data/raw")
    (config,) = re.findall(r"^snakemake --cores 2 --configfile (.*)", readme, re.M)
    assert yaml.safe_load(read(folder / config))["level"] == 0.9
    assert planned(folder, "--configfile", config, project=folder)["fit"] == 1

    run = DepositedRun.find(folder)
    text = "<b>*a*</b> | [b](c) _d_ `e` &amp; #"
    run.record["config"] |= {"title": text, "outcome_label": text}
    run.record["inputs"][0]["path"] = text
    page = MarkdownIt().enable("table").render(study_readme(run, has_library=True, has_about=False))
    assert " ".join(html.unescape(page).split()).count(text) == 3
    assert "<b>" not in page
    run.record["inputs"][0]["path"] = "/a_long_folder" * 20
    write_pdf(study_readme(run, has_library=True, has_about=False), tmp_path / "long.pdf")
    assert (tmp_path / "long.pdf").read_bytes().startswith(b"%PDF")
