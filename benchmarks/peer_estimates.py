"""Two other packages' estimates of the overall effect. peers.py runs this in their environment.

It reads a list of panels as JSON, and prints a list of rows.
"""

import json
import sys
import warnings

import numpy as np
import pandas as pd
from causaltensor.cauest.MCNNM import MCNNMPanelSolver
from diff_diff import SurveyDesign, SyntheticDiD

NORMAL = 1.959964


def synthetic_did(outcomes, weights, stage, starts, ends) -> dict[str, float]:
    """Each cohort against the never-treated units. Several share those, so get no interval."""
    fits, sizes = [], []
    for cohort, (start, end) in enumerate(zip(starts, ends, strict=True)):
        units = np.flatnonzero((stage == cohort) | (stage == len(starts)))
        post = list(range(end, outcomes.shape[1]))
        unit, time = (a.ravel() for a in np.meshgrid(units, [*range(start), *post]))
        columns = {"y": outcomes[unit, time], "d": (stage[unit] == cohort) * 1, "w": weights[unit]}
        table = pd.DataFrame({"unit": unit, "time": time} | columns)
        survey = SurveyDesign(weights="w") if np.ptp(weights) else None
        model = SyntheticDiD(variance_method="jackknife")
        fits.append(model.fit(table, "y", "d", "unit", "time", post, survey_design=survey))
        sizes.append(weights[stage == cohort].sum() * len(post))
    att = np.average([fit.att for fit in fits], weights=sizes)
    return with_interval(att, fits[0].se if len(fits) == 1 else np.nan)


def matrix_completion(outcomes, weights, stage, starts, ends) -> dict[str, float]:
    """Athey and others' nuclear-norm estimator, cross-validated. It has no standard error."""
    periods, never = np.arange(outcomes.shape[1]), [outcomes.shape[1]]
    hidden, cells = (periods >= np.append(dates, never)[stage, None] for dates in (starts, ends))
    # Its grid of penalties follows the outcomes' size, which should not count the fixed effects.
    outcomes = outcomes - outcomes[:, : starts[0]].mean(axis=1, keepdims=True)
    outcomes -= outcomes[stage == len(starts)].mean(axis=0)
    fit = MCNNMPanelSolver(Z=hidden).solve_with_cross_validation(outcomes, K=2, list_l=[])
    att = np.average(outcomes - fit.baseline, weights=cells * weights[:, None])
    return with_interval(att, np.nan)


def with_interval(att: float, se: float) -> dict[str, float]:
    return {"att": att, "se": se, "ci_low": att - NORMAL * se, "ci_high": att + NORMAL * se}


PEERS = {"Synthetic DiD": synthetic_did, "Matrix completion": matrix_completion}

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # they advise on every fit
    rows = [
        {"replication": int(number), "estimator": name}
        | estimate(**{key: np.array(values) for key, values in panel.items()})
        for number, panel in json.load(sys.stdin).items()
        for name, estimate in PEERS.items()
    ]
    json.dump(rows, sys.stdout)
