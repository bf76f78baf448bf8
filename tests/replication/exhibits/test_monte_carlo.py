"""The summaries of simulated estimates, and their exhibits."""

import re

import numpy as np
import pandas as pd
import pytest

from dynsel import PanelError
from dynsel.replication.exhibits.monte_carlo import beyond_table, denoising_table, paper_table
from dynsel.replication.exhibits.sampling import sampling_figure
from dynsel.replication.simulations.experiments import EXPERIMENTS
from dynsel.replication.simulations.shards import COLUMNS
from dynsel.replication.simulations.summary import paired_change, summarise
from dynsel.reporting.latex import latex

from running import ROOT
from typesetting import latex_log, needs_latex

PRINTED = ROOT / "config/paper/simulations.csv"


def invented(name, count=50, seed=0):
    """An experiment's rows, with errors of mean 0.01 and SD 0.02, and standard errors of 0.02."""
    designs, methods = EXPERIMENTS[name]
    rng = np.random.default_rng(seed)
    rows = [
        (d.name, d.units, d.history, *span, m.name, m.kappa, i, 0.5, rng.normal(0.51, 0.02), 0.02)
        for i in range(count)
        for d in designs
        for m in methods
        for span in d.horizons
    ]
    table = pd.DataFrame(rows, columns=COLUMNS[:-2])
    proposed = table["estimator"] != "DID"
    return table.assign(att_drop=table["att"].where(proposed) - 0.01, se_drop=0.03)


def test_the_statistics_of_four_estimates():
    rows = invented("motivation", 4).query("estimator == 'DiD'").assign(att=[0.47, 0.5, 0.51, 0.56])
    (summary,) = summarise(rows).to_dict("records")
    expected = {"bias": 1, "sd": 14**0.5, "bias_mcse": 14**0.5 / 2, "rmse": 11.5**0.5}
    expected |= {"coverage": 75, "mean_se": 2, "replications": 4, "robust_sd": 3 / 1.34898}
    assert {name: summary[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_monte_carlo_errors_are_the_spread_between_whole_experiments():
    rng = np.random.default_rng(0)
    experiments = 200
    count = 400
    errors = 0.01 + 0.02 * rng.laplace(size=experiments * count)  # heavy tails, as in small panels
    rows = invented("motivation", 1).iloc[[0] * len(errors)].reset_index()
    summary = summarise(rows.assign(att=0.5 + errors, units=rows.index // count))
    for name in ("bias", "sd", "rmse", "coverage"):
        assert summary[f"{name}_mcse"].mean() == pytest.approx(summary[name].std(), rel=0.15)


def test_a_failed_estimate_is_never_averaged_away():
    rows = invented("motivation")
    rows.loc[7, "att"] = np.nan
    with pytest.raises(ArithmeticError, match="not finite"):
        summarise(rows)


def test_a_change_is_paired_by_panel():
    before = invented("denoised")
    after = before.assign(att=before["att"] - 0.003).query("replication < 20").iloc[::-1]
    change = paired_change(before, after)
    np.testing.assert_allclose(
        change[["bias_change", "bias_change_mcse"]], [[-0.3, 0]] * 3, atol=1e-9
    )


@pytest.mark.parametrize(
    ("name", "line", "printed"),
    [
        ("additive", ("DID", 1000, 20), ["2.16", "1.94", "79.8"]),
        ("interactive", ("DR2", 2000, 100), ["0.52", "1.62", "92.6"]),
        ("binary", ("DR2*", 200, 100), ["0.38", "6.72", "94.3"]),
    ],
)
def test_the_papers_value_stands_beside_ours(name, line, printed):
    table = paper_table(invented(name), PRINTED)
    ours = table.data.set_index(["estimator", "units", "history"]).sort_index().loc[[line]].iloc[0]
    (block,) = [b.rows for b in table.blocks if b.title == f"N = {line[1]:,}, T₀ = {line[2]}"]
    (cells,) = [row for row in block if row[0] == line[0]]
    assert cells[3::3] == printed
    assert ours["bias_drop"] == pytest.approx(ours["bias"] - (line[0] != "DID"))
    assert cells[2] == f"{ours['bias_drop']:.2f}".replace("-", "−")
    assert cells[4] == f"{ours['sd']:.2f} ({ours['sd_mcse']:.2f})"


def test_the_printed_values_are_the_papers(public_data):
    paper = public_data.parent / "paper.tex"
    if not paper.exists():
        pytest.skip("the paper's source is not beside the public data")
    lines = re.findall(r"^ +(Bias|SD|Coverage) +&(.*)", paper.read_text(encoding="utf-8"), re.M)
    for name, values in pd.read_csv(PRINTED)[["bias", "sd", "coverage"]].items():
        text = " ".join(cells for label, cells in lines if label.lower() == name)
        assert values.tolist() == [float(x) for x in re.findall(r"-?\d+\.\d+", text)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text.replace("coverage", "cover"),
        lambda text: text.replace("0.54", "n/a?"),
        lambda text: text.replace("additive,200,", "additive,300,"),
        lambda text: text + text.splitlines()[1],
    ],
)
def test_a_damaged_file_of_printed_values_is_named(damage, tmp_path):
    (tmp_path / "printed.csv").write_text(damage(PRINTED.read_text()))
    with pytest.raises(PanelError, match=r"printed\.csv: The paper's values"):
        paper_table(invented("additive", 3), tmp_path / "printed.csv")


def denoising():
    others = pd.concat(map(invented, ["additive", "interactive", "binary", "beyond"]))
    denoised = pd.concat([invented("denoised", 50, 1), invented("denoised_elsewhere", 10, 1)])
    return others, denoising_table(denoised, others)


def test_denoising_is_compared_with_the_default_on_the_same_panels():
    others, table = denoising()
    line = table.data.query("design == 'binary' and units == 200").iloc[0]
    same = "design == 'binary' and units == 200 and estimator == 'DR3' and kappa == 0.2"
    assert line["bias"] == pytest.approx(100 * (others.query(same)["att"][:10].mean() - 0.5))
    assert line["bias_change"] == pytest.approx(line["bias_denoised"] - line["bias"])
    assert len(table.data) == 12 + 4 + 3 + 1


@needs_latex
def test_each_table_compiles_and_fits_on_a_page(tmp_path):
    tables = [paper_table(invented("additive"), PRINTED), beyond_table(invented("beyond"))]
    body = "".join(latex(table) for table in [*tables, denoising()[1]])
    log = latex_log(body, tmp_path)
    assert b"Overfull" not in log
    assert b"too large" not in log


def test_the_figure_draws_each_estimators_own_distribution():
    rows = invented("motivation", 400)
    rows["att"] += rows["estimator"].map({"Proposed": 0, "DiD": -0.1, "Doubly robust DiD": 0.2})
    figure = sampling_figure(rows)
    histograms = [patch.get_data() for axes in figure.axes for patch in axes.patches]
    means = [np.average(h.edges[:-1] + np.diff(h.edges) / 2, weights=h.values) for h in histograms]
    np.testing.assert_allclose(means, [0.51, 0.41, 0.51, 0.71], atol=0.005)
    assert "400 replications" in figure.get_supxlabel()


def test_an_estimate_that_dropping_leaves_undefined_is_counted_and_costs_no_table():
    rows = invented("additive")
    whole = paper_table(rows, PRINTED)
    lost = rows.query("estimator == 'DR2'").index[:3]
    rows.loc[lost, "att_drop"] = np.nan
    table = paper_table(rows, PRINTED)
    assert (
        table.note
        == f"{whole.note} Drop leaves no adopter in 3 of the estimates, which its columns omit."
    )
    assert table.data["bias"].equals(whole.data["bias"])
    assert (table.data["bias_drop"] != whole.data["bias_drop"]).sum() == 3
