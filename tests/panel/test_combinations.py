"""Random combinations of options, under each way of writing the periods."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.panel.build import build_panel

from panels import ROLES, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

LAST = 13


def calendar(last, step, written=lambda date: date):
    """Periods 1 to 17, of which the panel's last has this date."""
    before, after = (
        pd.date_range(end=last, periods=LAST, freq=step),
        pd.date_range(last, periods=5, freq=step),
    )
    return {t: written(date) for t, date in enumerate([*before, *after[1:]], start=1)}


def code(pattern):
    return lambda date: int(date.strftime(pattern.replace("%q", str(date.quarter))))


# In each, the gap after the panel's last period is longer than the usual one.
WRITINGS = {
    "201912": calendar("2019-12-01", "MS", code("%Y%m")),
    "1912": calendar("2019-12-01", "MS", code("%y%m")),
    "20194": calendar("2019-10-01", "QS", code("%Y%q")),
    "201904": calendar("2019-10-01", "QS", code("%Y0%q")),
    "quarters by their months": calendar("2019-10-01", "QS", code("%Y%m")),
    "week 52": calendar("2019-12-23", "7D", code("%G%V")),
    "week 53": calendar("2020-12-28", "7D", code("%G%V")),
    "2019365": calendar("2019-12-31", "D", code("%Y%j")),
    "20191201": calendar("2019-12-01", "MS", code("%Y%m%d")),
    "20191231, by months": calendar("2019-12-31", "ME", code("%Y%m%d")),
    "20190531, by working days": calendar("2019-05-31", "B", code("%Y%m%d")),
    "Stata's days": calendar("2019-12-01", "QS-MAR", lambda d: (d - pd.Timestamp("1960")).days),
    "working days": calendar("2019-05-31", "B"),
    "2019-12": calendar("2019-12-01", "MS", lambda date: date.strftime("%Y-%m")),
    "midnights in Oslo": calendar(
        "2019-12-01", "MS", lambda date: date.tz_localize("Europe/Oslo").tz_convert("UTC")
    ),
}


def rewritten(data, labels):
    return data.assign(t=data["t"].map(labels), g=data["g"].map(labels))


@pytest.mark.parametrize("name", WRITINGS)
@pytest.mark.parametrize("lead", [0, 1, 2])
def test_those_who_anticipate_an_adoption_after_the_panel_are_dropped(name, lead):
    data = simulate(n=10)
    data["g"] = data["g"].mask(data["id"] <= 4, LAST + data["id"])
    panel = build_panel(rewritten(data, WRITINGS[name]), *ROLES, anticipation=lead)
    assert panel.dropped["unit"].tolist() == list(range(1, lead + 1))
    assert not any("uneven" in warning for warning in panel.warnings)


def test_a_later_adoption_shows_that_april_is_no_last_quarter():
    data = simulate(n=3, periods=4).eval("t = t + 201900")
    data["g"] = data["id"].map({1: 201905, 2: 201906, 3: 202001})
    assert build_panel(data, *ROLES, anticipation=1).dropped["unit"].tolist() == [1]


def random_options(rng):
    choices = {
        "weights": [None, "w"],
        "cluster": [None, "state"],
        "missing": ["drop", "keep"],
        "anticipation": [0, 1, 2],
        "cohorts": [None, [(7, 9), (11, 11)]],
    }
    return {name: values[rng.integers(len(values))] for name, values in choices.items()}


def last_cell_by_hand(data, weights, missing, anticipation, **_):
    """Cohort 11 in the last period: the change since its base period, less the controls'."""
    wide, units = data.pivot(index="id", columns="t", values="y"), data.groupby("id").first()
    change = wide[LAST] - wide[10 - anticipation]
    usable = change.notna() if missing == "keep" else wide.notna().all(axis=1)
    groups = (usable & (units["g"] == 11), usable & (units["g"] > LAST + anticipation))
    means = [np.average(change[g], weights=units[weights][g] if weights else None) for g in groups]
    return means[0] - means[1]


@pytest.mark.parametrize("seed", range(45))
def test_the_way_of_writing_a_panel_changes_no_result(seed):
    rng, labels = np.random.default_rng(seed), list(WRITINGS.values())[seed % len(WRITINGS)]
    options, data = random_options(rng), simulate(seed, n=200, starts=(7, 9, 11))
    data["g"] = data["g"].mask(data["id"] <= 30, LAST + 1 + data["id"] % 3)
    data["g"] = data["g"].mask(data["id"] > 185, 11)
    data["y"] = data["y"].mask((rng.random(len(data)) < 0.05) & data["t"].isin([2, 3, LAST]))
    estimator = dynsel.estimate if seed % 9 == 0 else dynsel.did
    settings = options | ({"splits": 1} if estimator is dynsel.estimate else {})
    plain = estimator(data, *ROLES, **settings)
    if estimator is dynsel.did:
        assert plain.cells["att"].iloc[-1] == pytest.approx(last_cell_by_hand(data, **options))

    treatment = {"first_treated": "g"}
    if rng.random() < 1 / 3:  # an indicator cannot show who anticipates, so they go by hand
        data = data[~data["g"].between(LAST + 1, LAST + options["anticipation"])]
        data, treatment = data.assign(d=data["t"] >= data["g"]), {"treated": "d"}
    if options["cohorts"]:
        settings["cohorts"] = [(labels[first], labels[last]) for first, last in options["cohorts"]]
    table = rewritten(data, labels).sample(frac=1, random_state=seed)
    ours = estimator(table, *ROLES[:3], **treatment, **settings)
    numbers = ["event_time", "att", "se"]
    np.testing.assert_allclose(ours.cells[numbers], plain.cells[numbers], rtol=1e-9)
    assert ours.sample["unit"].tolist() == plain.sample["unit"].tolist()
