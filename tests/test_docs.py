"""Run the examples in the README and the manual, in a working copy as a reader would."""

import doctest
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from itertools import pairwise, product
from pathlib import Path

import pandas as pd
import pytest

import dynsel
from dynsel.cli.main import main

from docs import generate
from panels import NAMED
from running import ROOT, snakemake
from typesetting import latex_document_log

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
# These set up an environment, or need a network or a cluster: see tests/install and tests/slurm.
NOT_HERE = ("make", "curl ", "pip ", "source ", "cd ", "snakemake --profile", "python -m pdb")
TWO_METHODS = """
both <- dynsel(panel, "--outcome=y", "--unit=unit", "--time=time", "--first-treated=first_treated",
               "--method", "sequential", "did")
write.csv(both, "both.csv")
"""


def blocks(page):
    return re.findall(
        r"```(sh|python|text|r|latex)\n(.*?)```", page.read_text(encoding="utf-8"), re.S
    )


def run_command(line, folder):
    program, *words = shlex.split(line, comments=True)
    if program == "dynsel":
        briefly = words[0] == "placebo" and "--replications" not in words
        assert main(words + ["--replications=2"] * briefly) == 0
    elif program == "echo":
        expected, file = words[0].split()
        assert hashlib.sha256((folder / file).read_bytes()).hexdigest() == expected
    else:
        assert program == "snakemake", line
        snakemake(folder, "--dry-run", *words)


@pytest.mark.filterwarnings("ignore:In the group 'Small counties'")  # as the tutorial says
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_the_examples_run_and_print_what_the_page_shows(
    page, tmp_path, monkeypatch, capsys, request
):
    monkeypatch.chdir(tmp_path)
    main(["init", "."])
    capsys.readouterr()
    shutil.copy(ROOT / "tests/reference/pooled_weighted/panel.csv", ".")
    (tmp_path / "changes.yaml").write_text("{q: 0.7, variants: {smooth: {kernel: biweight}}}")
    (tmp_path / "data/raw/walmart.rda").touch()  # enough to plan a run
    if page.name == "guide.md":
        shutil.copy(request.getfixturevalue("public_data") / "walmart.rda", "data/raw")
    printed = ""
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                if line and not line.startswith(NOT_HERE):
                    run_command(line, tmp_path)
        elif language == "text":
            printed += capsys.readouterr().out
            assert set(text.splitlines()) <= set(printed.splitlines())
            assert text == printed or page.name != "README.md"
        elif language == "latex" and shutil.which("pdflatex"):
            assert b"Overfull" not in latex_document_log(text, tmp_path)


@pytest.mark.filterwarnings("ignore:Cohorts 1972, 1973 have fewer")
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_recipe_gives_r_the_librarys_numbers(tmp_path, monkeypatch):
    (recipe,) = [text for language, text in blocks(ROOT / "docs/command.md") if language == "r"]
    shutil.copy(ROOT / "tests/reference/pooled_weighted/panel.csv", tmp_path)
    (tmp_path / "recipe.R").write_text(f"{recipe}write.csv(effects, 'effects.csv'){TWO_METHODS}")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    subprocess.run(["Rscript", "recipe.R"], cwd=tmp_path, check=True, capture_output=True)
    data = pd.read_csv(tmp_path / "panel.csv")
    expected = dynsel.sequential(data, "y", "unit", "time", "first_treated").event_study()
    effects = pd.read_csv(tmp_path / "effects.csv")[list(expected)]
    pd.testing.assert_frame_equal(effects, expected, check_dtype=False)
    both = pd.read_csv(tmp_path / "both.csv").groupby("method")["att"]
    did = dynsel.did(data, "y", "unit", "time", "first_treated").event_study()
    assert both.get_group("sequential").tolist() == pytest.approx(expected["att"].tolist())
    assert both.get_group("did").tolist() == pytest.approx(did["att"].tolist())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r'\]\((?!http)([^)]+)\)|src="([^"]+)"', page.read_text(encoding="utf-8"))
    for link in map("".join, links):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles
            ], link


def test_the_architecture_pages_arrows_are_the_dags(bailey):
    """Each arrow drawn is an edge of the rule graph, for the stand-in or for the real files."""
    edges = set()
    for study in ("standin", "bailey"):
        graph = snakemake(bailey, "deposit", "--rulegraph", "dot", "--config", f"study={study}")
        names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
        edges |= {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    lines = re.findall(r"^  (\w.*->.*)", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M)
    steps = [pairwise(re.split(r" -\.?-> ", line)) for line in lines]
    drawn = {e for step in steps for a, b in step for e in product(a.split(" & "), b.split(" & "))}
    assert len(drawn) > 30
    assert drawn - edges == set()


def test_the_table_from_the_paper_to_the_code_names_what_exists():
    page = (ROOT / "docs/method.md").read_text("utf-8")
    functions = re.findall(r"`([\w/]+\.py)`: `(\w+)`", page)
    assert len(functions) > 10
    for module, name in functions:
        source = (ROOT / "src/dynsel" / module).read_text("utf-8")
        assert re.search(rf"(def|class) {name}\b", source), name
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert all(f"def {name}(" in tests for name in re.findall(r"`(test_\w+)`", page))


@pytest.mark.parametrize("name", [name for name in dynsel.__all__ if name.islower()])
def test_every_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder(recurse=False).find(getattr(dynsel, name), globs={})
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 1) == (0, True)


def test_the_generated_parts_of_the_manual_are_up_to_date():
    """If this fails, run `make manual`."""
    filled = generate.filled_pages()
    assert len(filled) >= 5
    assert [page.name for page, text in filled.items() if page.read_text("utf-8") != text] == []


def test_prose_is_wrapped():
    for page in PAGES:
        prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
        lines = [line for line in prose.splitlines() if not line.startswith(("|", "<"))]
        assert [line for line in lines if len(line) > 100 and " " in line.strip()] == [], page.name


def test_the_guides_rule_and_script_put_an_exhibit_on_the_page(data, tmp_path):
    main(["init", str(tmp_path)])
    rule, script = re.findall(r"```py\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.S)
    with (tmp_path / "workflow/rules/exhibits.smk").open("a") as file:
        file.write(f"\n\n{rule}")
    (tmp_path / "workflow/scripts/by_cohort.py").write_text(script)
    data.to_csv(tmp_path / "panel.csv")
    study = {"study": "mine", "data": "panel.csv", "methods": "did", "horizons": "[[0,1]]"} | NAMED
    snakemake(tmp_path, "--config", *(f"{k}={v}" for k, v in study.items()), project=tmp_path)
    page = (tmp_path / "results/mine/index.html").read_text("utf-8")
    assert "The mean effect on each cohort." in page
    assert "results/mine/tables/by_cohort" in page
