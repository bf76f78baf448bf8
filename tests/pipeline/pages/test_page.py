"""What the page says, and in which order."""

import json
import re
from html import unescape

import pandas as pd
import pytest

import dynsel
from dynsel.pipeline.pages.exhibits import numbered_exhibit
from dynsel.pipeline.pages.render import study_page

PAPERS_ORDER = ["Figure 1", *(f"Table {n}" for n in range(1, 6)), "Figure 2", "Table 6"]


def read(path):
    return path.read_text(encoding="utf-8")


def words(markup):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def opening_rows(page):
    """Return the words of each of the eight rows, by its exhibit."""
    table = page.partition('id="overview"')[2].partition("</table>")[0]
    rows = re.findall(r'<th scope="row">(.*?)</th>(.*?)</tr>', table, re.S)
    return {words(name): words(row) for name, row in rows}


def shown(page, name):
    """Return a numbered exhibit, without what is folded under it."""
    section = page.partition(f'<section id="{name.lower().replace(" ", "-")}">')[2]
    return section.partition("</section>")[0].partition("<details>")[0]


def in_order(page, *texts):
    places = [page.index(text) for text in texts]
    return places == sorted(places)


@pytest.fixture
def standin_page(standin):
    return read(standin[0] / "results/standin/index.html")


@pytest.fixture
def own_page(standin, tmp_path):
    """Return a function that renders the page of a user's study, with these keys in its config."""
    results = standin[0] / "results/standin"
    (caption := tmp_path / "caption.rst").write_text("A caption.")
    files = ["tables/treatment_timing.html", "figures/side_by_side.png", "tables/side_by_side.html"]
    sections = {
        "Exhibits": [(results / name, caption) for name in files],
        "Diagnostics": [(results / "figures/event_study.png", caption)],
    }

    def render(warnings=(), **config):
        record = json.loads(read(results / "provenance.json"))
        record |= {"study": "mine", "synthetic": False, "config": {"outcome": "wage"} | config}
        (tmp_path / "record.json").write_text(json.dumps(record | {"warnings": warnings}))
        return study_page(sections, None, tmp_path / "record.json", ("Overall", [("DiD", "1.5")]))

    return render


def test_the_run_ends_by_naming_a_page_that_holds_everything(standin, standin_page):
    folder, output = standin
    path = folder / "results/standin/index.html"
    assert output.splitlines()[-1] == f"Open {path}"
    assert all(source.startswith("data:") for source in re.findall('src="(.{9})', standin_page))
    assert standin_page.count("<img") == len(list(path.parent.glob("figures/*.png"))) == 8
    assert all(read(table) in standin_page for table in path.parent.glob("tables/*.html"))
    ids = re.findall(r' id="(.*?)"', standin_page)
    assert len(ids) == len(set(ids))
    assert set(re.findall('href="#(.*?)"', standin_page)) <= set(ids)


def test_the_rows_link_to_every_file_in_the_papers_layout_in_a_deposit_too(bailey):
    for folder in (bailey / "results/bailey", bailey / "deposit/reference_results/bailey"):
        links = re.findall('href="(?!#|data:)(.*?)"', read(folder / "index.html"))
        assert {folder / link for link in links} == set(folder.glob("paper/*"))
        assert len(links) == 3 * 3 + 2


def test_the_page_follows_the_paper_and_then_comes_what_is_ours(standin_page):
    assert "replication of Zhang" in standin_page.partition("</title>")[0]
    assert list(opening_rows(standin_page)) == PAPERS_ORDER
    parts = ["overview", "claims", "figure-1", "table-5", "figure-2", "table-6", "additions"]
    parts += ["diagnostics", "verdicts", "other-reading", "provenance"]
    assert in_order(standin_page, *(f'id="{part}"' for part in parts))
    assert not re.search("Drop|undefined", standin_page.partition('id="paper"')[0])


def test_the_page_has_the_overall_effect_and_folds_the_routine_warnings(standin, standin_page):
    folder, output = standin
    overall = dynsel.load(folder / "results/standin/estimates/proposed.parquet").overall()
    assert f"{overall['att'][0]:.2f} (".replace("-", "−") in standin_page
    assert "is -9 in counties" in standin_page
    unfolded = re.sub(r"<details.*?</details>", "", standin_page, flags=re.S)
    assert "is -9 in counties" not in unfolded + output


def test_only_standin_data_bring_the_banner(standin, bailey):
    for name in ("results/*/index.html", "results/verification.html"):
        (synthetic,) = standin[0].glob(name)
        (real,) = bailey.glob(name)
        assert 'class="banner"' in read(synthetic)
        assert "SYNTHETIC" not in read(real)


def test_no_number_of_the_standin_stands_beside_a_printed_one(standin, standin_page):
    rows = opening_rows(standin_page)
    assert all("Not run" in rows[name] for name in PAPERS_ORDER[:4])
    for name in PAPERS_ORDER[4:]:
        assert "Not checked. Made from SYNTHETIC" in rows[name]
        assert "[" not in shown(standin_page, name)
    for table in standin[0].glob("results/standin/paper/table_*"):
        assert "SYNTHETIC" in read(table)


@pytest.mark.parametrize("name", ["Table 1", "Table 2", "Table 3"])
def test_the_cells_that_differ_are_marked_and_counted(whole_page, kept_report, name):
    verdicts = pd.read_csv(kept_report.with_name("tables") / "verdicts.csv")
    verdicts = verdicts[verdicts["exhibit"] == name]
    differing = verdicts.loc[verdicts["status"] == "differs", "printed"]
    table = unescape(shown(read(whole_page), name).partition("<table>")[2]).replace("−", "-")
    assert sorted(map(float, re.findall(r"≠\[(.*?)\]", table))) == sorted(differing)
    assert table.count("<mark") == len(differing) > 0
    assert table.count("?[") == (verdicts["status"] == "not checked").sum()
    assert table.count("[") == len(verdicts)
    assert "Kept run" in (row := opening_rows(read(whole_page))[name])
    assert f"{len(differing)} differ" in row


def test_files_that_are_taken_for_real_get_the_printed_values(bailey):
    page = read(bailey / "results/bailey/index.html")
    effects = words(shown(page, "Table 6"))
    assert in_order(effects, "[−1.70**]", "[−3.03**]", "[0.67]", "[−1.42]", "[−1.61]", "[1.28]")
    assert "≠[6, 43, 74]" in words(shown(page, "Table 4"))  # these files have far fewer counties
    assert shown(page, "Table 5").count("[") == 1 + 5 * 6 * 2 + 6  # the first is in the legend
    assert "Differs" in opening_rows(page)["Table 5"]
    assert "[" not in read(bailey / "results/bailey/paper/table_6.html")


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (["matches", "matches"], "Matches"),
        (["matches", "not contradicted"], "Not contradicted"),
        (["matches", "not checked"], "Partly checked"),
        (["matches", "differs", "not checked"], "Differs in part"),
        (["differs", "not checked"], "Differs"),
        (["not checked", "not checked"], "Not checked"),
    ],
)
def test_a_status_claims_no_more_than_the_verdicts(found, expected, tmp_path):
    (table := tmp_path / "table_6.html").write_text("<table></table>")
    verdicts = [
        {"word": word, "status": word.replace("not contradicted", "matches")}
        | {"quantity": "An estimate", "reason": "Why."}
        for word in found
    ]
    assert numbered_exhibit("Table 6", [table], [], verdicts, False).status.word == expected


def test_figure_2_is_not_offered_for_comparison_under_other_settings(bailey, tmp_path):
    results = bailey / "results"
    verdicts = pd.read_csv(results / "verification.csv")
    departs = verdicts.assign(status="not checked", reason="The config departs in: kappa.")
    for table, expected in [(verdicts, "Redrawn"), (departs, "Not checked. The config departs")]:
        table.to_csv(file := tmp_path / "verification.csv")
        figure = [results / "bailey/paper/figure_2.png"]
        page = study_page({}, file, results / "bailey/provenance.json", as_printed=figure)
        assert expected in opening_rows(page)["Figure 2"]


def test_a_working_copy_without_the_papers_layout_shows_its_own_tables(standin, tmp_path):
    results = standin[0] / "results"
    table = results / "standin/tables/att_by_horizon.html"
    (caption := tmp_path / "caption.rst").write_text("A caption.")
    sections = {"Exhibits": [(table, caption)]}
    page = study_page(sections, results / "verification.csv", results / "standin/provenance.json")
    assert read(table) in shown(page, "Table 6")
    assert page.count(read(table)) == 1
    assert 'href="paper/' not in page


def test_an_own_study_opens_with_its_title_and_effects_and_goes_on_as_a_paper(own_page):
    page = own_page(title="Wages and mines", description="Mines opened.", warnings=["Thin cells."])
    assert "<h1>Wages and mines</h1>" in page
    opening = ["Mines opened.", "Overall", "1 warning", "treatment_timing", "tables/side_by_side"]
    assert in_order(page, *opening, "figures/side_by", "figures/event_study", "Thin cells.")
    assert not re.search(r"(Table|Figure) \d|[Rr]eplication of|Verdicts", words(page))


def test_an_own_study_without_a_title_is_named_by_its_outcome(own_page):
    assert "<h1>mine: effects on wage</h1>" in own_page()
    assert "<h1>mine: effects on pay</h1>" in own_page(title=None, outcome_label="pay")


def test_a_users_text_stays_text_on_the_page(own_page):
    text = "<script>{{ 7 * 7 }}"
    page = own_page(title=text, description=text, warnings=[text])
    assert "<script>" not in page
    assert words(page).count(text) == 6  # the title twice, the description, the warning, the config
