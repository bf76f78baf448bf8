"""What the rules ask of a study, without Snakemake."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace as Names

import pytest

from dynsel.pipeline.jobs.closing import failure_lines, success_lines
from dynsel.pipeline.jobs.estimates import Alternatives, evidence_files
from dynsel.pipeline.jobs.page_contents import DEFAULT, FULL, ExhibitFiles, PageContents
from dynsel.pipeline.jobs.setup import Setup
from dynsel.replication.study.config import read_config

from running import ROOT

APPLICATION = ROOT / "config/config.yaml"


def setup(**changes):
    given = read_config(APPLICATION) | {"study": "standin"} | changes
    return Setup.checked(given, ROOT, [APPLICATION], [])


def without_natality(whole):
    sources = {role: source for role, source in whole.study.sources.items() if role != "natality"}
    return replace(whole, study=replace(whole.study, sources=sources))


def editions(**changes):
    exhibit_files = ExhibitFiles(lambda path, **_: path, Path("captions"), "results/s")
    return PageContents(setup(**changes), exhibit_files), exhibit_files


def test_a_bad_config_ends_the_run_with_its_message():
    with pytest.raises(SystemExit, match="Error: --config: `lags` is -1"):
        setup(lags=-1)


def test_the_distance_depends_on_the_first_cohort_only_without_a_history():
    assert setup().first_cohort() is None
    assert setup(history=None).first_cohort() == [[1965, 1965]]


def test_every_column_has_the_roles_that_a_config_can_set():
    columns = setup(cluster="state").every_column()(None)
    assert (columns["outcome"], columns["weights"], columns["cluster"]) == ("gfr", "women", "state")
    assert "folds" not in columns


def test_each_edition_fills_the_wildcards_with_its_own_values():
    page, _ = editions(replications=4, shard_size=3)
    page.show(Names(output=["{run}/{design}.csv", "{edition}v.csv"], log=["{controls,a|b}.log"]))
    page.show(Names(output=["only.csv"], log=[]), editions=[FULL])
    page.record(Names(output=["unseen"], log=["{seed}/{experiment}/{first}-{last}"]))
    designs = ["additive.csv", "interactive.csv", "binary.csv"]
    assert page.files(DEFAULT) == [*(f"simulations/{d}" for d in designs), "v.csv"]
    assert page.files(FULL)[2:] == ["simulations/full/binary.csv", "full/v.csv", "only.csv"]
    logs = ["not_yet_treated.log", "never_treated.log", "0/additive/0-2", "0/additive/3-3"]
    assert page.logs(Names(edition=DEFAULT))[:4] == logs


def test_without_replications_only_the_full_page_has_simulations():
    page, exhibit_files = editions(replications=0)
    files = [*exhibit_files.table("t"), *exhibit_files.figure("f", "Simulations", "results/{run}")]
    page.show(Names(output=files, log=[]))
    exhibits = {"Exhibits": [("results/s/tables/t.html", "captions/t.rst")]}
    assert page.sections(Names(edition=DEFAULT)) == exhibits
    figure = ("results/simulations/full/figures/f.png", "captions/f.rst")
    assert page.sections(Names(edition=FULL)) == exhibits | {"Simulations": [figure]}


def test_an_alternative_has_its_own_file_only_if_it_changes_the_setting():
    alternatives = Alternatives(setup(history=[1946, 1964]))
    file = alternatives.own_if_changed("history", own="{alternative}.d", baseline="base.d")
    names = ("history_1946", "history_1959", "one_lag")
    assert [file(Names(alternative=n)) for n in names] == ["base.d", "history_1959.d", "base.d"]
    one_lag = alternatives.settings("lags", "kappa")(Names(alternative="one_lag"))
    assert one_lag == {"lags": 1, "kappa": 0.2}
    assert alternatives.every_column()(Names(alternative="unweighted"))["weights"] is None


def test_without_the_natality_file_less_is_tried_and_compared():
    assert Alternatives(without_natality(setup())).left_out == [
        "History 1946–64",
        "Revised female population",
    ]
    files = {"did": "{controls}", "splits": "s", "panel": "p"}
    assert evidence_files(without_natality(setup()), **files) == {"panel": "p"}
    assert "splits" in evidence_files(setup(), **files)
    assert "splits" not in evidence_files(setup(kappa=0.25), **files)


def test_the_closing_lines_speak_of_what_the_run_made(tmp_path):
    log = tmp_path / "step.log"
    log.write_text("Warning: doubtful\nError: broken\n")
    simulated = [Path("results/simulations/tables/binary.csv")]
    lines = success_lines(setup(), simulated, [log])
    assert list(lines) == ["\nThe results are in results/simulations/."]
    assert "Warning: doubtful" in success_lines(setup(), [Path("results/standin/x")], [log])
    assert "Error: broken" in next(failure_lines(setup(), [log], started=0))
    assert not list(failure_lines(setup(), [log], started=log.stat().st_mtime + 1))
