"""The sequential estimator's errors before treatment."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.estimators.sequential import before_treatment
from dynsel.reporting.study_tables import pre_treatment_table

import literal_sequential
from panels import ROLES, quarter, simulate
from running import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

CAVEAT = "need not be zero"


def as_if_adopted(data, cohort, time):
    """Cut the panel at `time`, and let the cohort adopt then. Later cohorts are its donors."""
    part = data[(data["g"] >= cohort) & (data["t"] <= time)]
    return part.assign(g=np.where(part["g"] == cohort, time, np.inf))


def note_of(figure):
    return " ".join(figure.axes[0].texts[0].get_text().split())


def test_matches_the_reference():
    folder = ROOT / "tests/reference/yearly"
    panel = pd.read_csv(folder / "panel.csv")
    expected = pd.read_csv(folder / "before_treatment.csv")
    fit = dynsel.sequential(panel, "y", "unit", "time", "first_treated", small_sample=False)
    found = fit.pre_treatment()
    keys = ["cohort", "time", "event_time"]
    pd.testing.assert_frame_equal(found[keys], expected[keys])
    for column in ("att", "se"):
        assert ((found[column] - expected[column]).abs() < 1e-5 * expected["se"]).all()
    did = dynsel.did(panel, "y", "unit", "time", "first_treated")
    assert list(found) == list(did.pre_treatment())


def test_weights_and_dated_covariates_follow_the_literal_method(data):
    options = {"weights": "w", "covariates": "x", "covariate_lags": [0, 2], "small_sample": False}
    fit = dynsel.sequential(data, *ROLES, leads=2, **options)
    for row in fit.pre_treatment().itertuples():
        earlier = as_if_adopted(data, row.cohort, row.time)
        cells, _ = literal_sequential.estimate(earlier, [("x", 0), ("x", 2)])
        assert (row.att, row.se) == pytest.approx(cells[row.time, row.time][:2], abs=1e-4)


def test_with_gaps_an_error_is_the_effect_in_a_panel_that_ends_in_its_period(data):
    gappy = data.sample(frac=0.93, random_state=0)
    options = {"missing": "keep", "weights": "w", "cluster": "state"}
    errors = dynsel.sequential(gappy, *ROLES, leads=1, **options).pre_treatment()
    columns = ["att", "se", "df", "adopters", "donors"]
    assert len(errors) == 2
    for _, row in errors.iterrows():
        cut = dynsel.sequential(as_if_adopted(gappy, row["cohort"], row["time"]), *ROLES, **options)
        np.testing.assert_allclose(row[columns], cut.cells[columns].iloc[0])


@pytest.mark.parametrize(
    ("options", "times", "event_times"),
    [
        ({"leads": 99}, range(3, 9), range(-6, 0)),
        ({"history": (5, 8)}, [7, 8], [-2, -1]),
        ({"covariates": "x", "covariate_lags": 6}, [7, 8], [-2, -1]),
        ({"anticipation": 2, "leads": 2}, [5, 6], [-4, -3]),
        ({"cohorts": [(9, 11)], "leads": 2}, [7, 8], [-4, -3]),
    ],
)
def test_the_periods_end_at_the_stages_start_and_have_a_past(data, options, times, event_times):
    first = dynsel.sequential(data, *ROLES, **options).pre_treatment().query("cohort == 9")
    assert first["time"].tolist() == list(times)
    assert first["event_time"].tolist() == list(event_times)


def test_trimmed_adopters_do_not_count(data):
    fit = dynsel.sequential(data, *ROLES, trim=True, leads=1)
    assert len(fit.unsupported_units())
    adopters = fit.cells.groupby("cohort")["adopters"].first()
    assert fit.pre_treatment()["adopters"].tolist() == adopters.tolist()


@pytest.mark.parametrize("column", ["y", "x"])
def test_a_unit_with_no_past_or_no_covariate_is_left_out_and_named(data, column, tmp_path):
    late = data.assign(**{column: data[column].mask((data["id"] == 77) & (data["t"] < 5))})
    options = {"missing": "keep", "covariates": "x", "min_history": 2}
    dynsel.save(dynsel.sequential(late, *ROLES, **options), tmp_path / "fit")
    with pytest.warns(PanelWarning, match=r"in 4, 5 leave out.* 77\b"):
        errors = dynsel.load(tmp_path / "fit").pre_treatment().query("cohort == 9")
    assert (errors["adopters"] + errors["donors"]).tolist() == [119, 119, 120, 120, 120]


def test_they_are_estimated_once_and_only_when_needed(data, monkeypatch, tmp_path):
    stages = []
    fit_stage = before_treatment.fit_stage
    monkeypatch.setattr(
        before_treatment, "fit_stage", lambda **given: stages.append(1) or fit_stage(**given)
    )
    dated = data.assign(t=data["t"].map(quarter), g=data["g"].map({9: "2003Q1", 11: "2003Q3"}))
    fit = dynsel.sequential(dated, *ROLES)
    assert fit.has("pre_treatment")
    assert repr(fit)
    assert not stages
    dynsel.save(fit, tmp_path / "fit")
    for copy in (dynsel.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(copy.pre_treatment(), fit.pre_treatment())
        pd.testing.assert_frame_equal(copy.pre_treatment_test(), fit.pre_treatment_test())
    assert len(stages) == 10


def test_a_result_without_them_says_why(data):
    fit = dynsel.sequential(data, *ROLES)
    stored = ROOT / "tests/stored/0.6.0"
    causes = [
        (dynsel.sequential(data, *ROLES, leads=0), "`leads`"),
        (dynsel.load(stored / "result.parquet"), "earlier release"),
        (pickle.loads((stored / "result.pickle").read_bytes()), "earlier release"),
        (dynsel.difference(fit, dynsel.did(data, *ROLES)), "Only"),
    ]
    for result, cause in causes:
        assert not result.has("pre_treatment")
        with pytest.raises(PanelError, match=cause):
            result.pre_treatment()
    with pytest.raises(PanelError, match="leads"):
        dynsel.sequential(data, *ROLES, leads=-1)


def test_two_periods_of_history_leave_nothing_to_test(tmp_path):
    dynsel.save(dynsel.sequential(simulate(starts=[3], periods=4), *ROLES), tmp_path / "fit")
    fit = dynsel.load(tmp_path / "fit")
    assert fit.pre_treatment().empty
    assert fit.pre_treatment_test()["estimates"][0] == 0
    pd.testing.assert_frame_equal(fit.event_study(pre_treatment=True), fit.event_study())


def test_every_exhibit_has_the_caveat(data):
    fit = dynsel.sequential(data, *ROLES)
    for figure in (fit.plot(pre_treatment=True), fit.plot_pre_treatment()):
        assert CAVEAT in note_of(figure)
        pyplot.close(figure)
    assert CAVEAT in " ".join(fit.summary().split())
    assert CAVEAT in pre_treatment_table(fit, "y").note
    assert CAVEAT not in pre_treatment_table(dynsel.did(data, *ROLES), "y").note
    with pytest.warns(PanelWarning, match="HonestDiD"):
        fit.vcov(pre_treatment=True)


def test_one_figure_has_each_estimators_errors_and_effects(data):
    fits = [dynsel.sequential(data, *ROLES), dynsel.did(data, *ROLES)]
    without = dynsel.sequential(data, *ROLES, leads=0, trim=True)
    figure = dynsel.plot([*fits, without], pre_treatment=True, event_times=(-3, 9))
    pyplot.close(figure)
    for fit, line in zip(fits, figure.axes[0].lines[1:], strict=False):
        expected = [*fit.pre_treatment(True)["att"][-3:], *fit.event_study()["att"]]
        np.testing.assert_allclose(line.get_ydata(), expected)
    assert CAVEAT in note_of(figure)
    assert "effects only" in figure.legends[0].texts[2].get_text()
    with pytest.raises(PanelError, match="`leads`"):
        dynsel.plot([without], pre_treatment=True)
    with pytest.raises(PanelError, match="balanced"):
        dynsel.plot(fits, pre_treatment=True, balanced=1)
