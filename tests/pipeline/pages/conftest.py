"""A finished page, for the tests of its words and of its layout."""

import json

import pytest

from dynsel.pipeline.pages.render import study_page
from dynsel.replication.exhibits.printed import save_as_printed, simulation_tables
from dynsel.replication.kept.files import read_record
from dynsel.replication.kept.report import kept_tables, kept_verdicts
from dynsel.reporting.writing import save_table

from running import ROOT


@pytest.fixture(scope="session")
def kept_report(tmp_path_factory):
    """Write the report of a short run that confirmed the kept one, and the kept tables."""
    folder = tmp_path_factory.mktemp("kept") / "tables"
    source = ROOT / "config/kept", ROOT / "config/paper/simulations.csv"
    record = read_record(source[0])
    tables = kept_tables(*source, record)
    for name, table in tables.items():
        save_table(table, folder / f"{name}.csv", folder / f"{name}.html")
    kept_verdicts(*source, record).to_csv(folder / "verdicts.csv", index=False)
    files = [str(folder / f"{name}.html") for name in tables]
    report = folder.with_name("check.json")
    report.write_text(json.dumps({"sentences": ["A tally.", "It agrees."], "tables": files}))
    return report


@pytest.fixture(scope="session")
def whole_page(bailey, kept_report, tmp_path_factory):
    """Make a page with all six tables beside their printed values, without any simulation."""
    folder = tmp_path_factory.mktemp("page")
    results = bailey / "results"
    files = [*results.glob("bailey/paper/*"), *bailey.glob("data/processed/*/beside_printed/*")]
    for table in simulation_tables([], "", kept_report):
        files.append(folder / f"table_{table.number}.html")
        save_as_printed(table, [], files[-1])
    page = study_page(
        {},
        results / "verification.csv",
        results / "bailey/provenance.json",
        kept_report=kept_report,
        as_printed=files,
    )
    (folder / "index.html").write_text(page, encoding="utf-8")
    return folder / "index.html"
