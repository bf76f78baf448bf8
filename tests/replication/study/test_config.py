import inspect

import pytest
import yaml

import dynsel
from dynsel.replication.study.config import read_config, resolve_config

from running import ROOT

SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"
DEFAULT = ROOT / "config/config.yaml"
OWN = "study: mine\ndata: d.csv\noutcome: y\nunit: i\ntime: t\nfirst_treated: g\n"


@pytest.fixture
def resolve(tmp_path):
    def merged(text):
        path = tmp_path / "mine.yaml"
        path.write_text(text, encoding="utf-8")
        given = read_config(path)
        if "data" in given:
            return resolve_config(given, SCHEMA, [path])
        return resolve_config(read_config(DEFAULT) | given, SCHEMA, [DEFAULT, path])

    return merged


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kapa: 0.3", "Did you mean 'kappa'"),
        ("lags: three", "`lags` is 'three'. It must be a whole number"),
        ("lags: true", "whole number"),
        ("clip: 1.5", "at most 1"),
        ("event_times: [5, 2]", "earlier one first"),
        ("event_times: [-5, -2]", "end at 0 or later"),
        ("lags: [0, 1]", "`lags` is"),
        ("rescale: false", "both given"),
        ("kernel: normal", "triangular"),
        (OWN + "covariates: [x]\ncovariate_lags: {z: 0}", "'z', which is no covariate"),
        (OWN + "methods: [paper]\ndid_covariates: [x]", "did_covariates"),
        ("variants: {mine: {kernal: biweight}}", "kernal"),
        ("variants: {mine: {rescale: false}}", "both given"),
        ("cohorts: [1965, 1967]", "list of .first, last."),
        ("cohorts: [[1965, 1968], [1968, 1973]]", "overlap"),
        ("cohorts: null", "needs `cohorts`"),
        ("history: [1964, 1937]", "earlier one first"),
        ("history: [1937, 1965]", "End it before 1965"),
        ("format_version: 2", "upgrade"),
        ("seed: 1\nseed: 2", "set twice"),
        ("seed: 1\nlags: [1\nq: 1", "Line 2 is not valid YAML"),
        ("", "no settings"),
        ("outcome: y", "Add `data`"),
        (OWN.replace("unit: i\n", ""), "`unit` is missing"),
        (OWN.replace("mine", "Bailey"), "reserved"),
        (OWN.replace("mine", "../up"), "letters, digits"),
        (OWN + "treated: d", "both set"),
        ("adjust_for: [state]", "needs `adjust: true`"),
        ("sheet: one", "Add `data`"),
        ("history: [1937-01-01, 1964-12-31]", "counts in years"),
        (OWN + "raw_dir: x", "no meaning"),
    ],
)
def test_a_wrong_config_names_its_file_and_the_fix(resolve, text, message):
    with pytest.raises(dynsel.PanelError, match=rf"mine\.yaml: .*{message}"):
        resolve(text)


def test_values_that_arrive_as_text_get_their_types(resolve):
    config = resolve("kappa: 1e-1\nhistory: ['1946', '1964']\nweights: 'null'\noutcome_label: '7'")
    assert (config["kappa"], config["history"]) == (0.1, [1946, 1964])
    assert (config["weights"], config["outcome_label"]) == (None, "7")


@pytest.mark.parametrize(("word", "meant"), [("true", True), ("FALSE", False), ("yes", True)])
def test_a_truth_value_may_arrive_as_text(resolve, word, meant):
    config = resolve(f"adjust: '{word}'\noutcome_label: '{word}'")
    assert (config["adjust"], config["outcome_label"]) == (meant, word)


def test_event_times_may_arrive_as_text(resolve):
    assert resolve("event_times: ['-2', '5']")["event_times"] == [-2, 5]


def test_spans_may_be_dates(resolve):
    config = resolve(OWN + "cohorts: [[2010Q1, 2010-12-31]]\nhistory: [2001-04, '2009']")
    assert (config["cohorts"], config["history"]) == ([["2010Q1", "2010-12-31"]], ["2001-04", 2009])


def test_an_own_study_has_the_librarys_defaults(resolve):
    config = resolve(OWN)
    arguments = inspect.signature(dynsel.estimate).parameters
    defaults = {name: a.default for name, a in arguments.items() if a.default is not a.empty}
    shared = defaults.keys() - {
        "folds",
        "distance",
        "covariates",
        "adjust_for",
        "categorical",
        "progress",
        "first_treated",
        "treated",
    }
    assert {name: config[name] for name in shared} == {name: defaults[name] for name in shared}


@pytest.mark.parametrize("name", ["application.yaml", "own.yaml"])
def test_configs_of_format_version_1_keep_their_meaning(resolve, name):
    text = (ROOT / "tests/stored/v1" / name).read_text(encoding="utf-8")
    assert resolve(text).items() >= yaml.safe_load(text).items()
