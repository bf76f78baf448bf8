"""Two real studies beside their published numbers: a table of docs/evidence.md.

It needs the public panels, in the folder DYNSEL_TEST_DATA.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import dynsel
from dynsel.estimators.placebo.performance import performance
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import assign_stages

from benchmarks.evidence.batches import Rows, markdown, our_rows, run
from benchmarks.evidence.cases import Sample, overall_errors, public_file
from benchmarks.evidence.comparison import NAMES

STUDIES = {
    "seattle.csv.gz": {
        "outcome": "any_crime",
        "unit": "ID",
        "time": "time",
        "treated": "Intervention",
    },
    "officers.csv.gz": {
        "outcome": "complaints",
        "unit": "uid",
        "time": "period",
        "first_treated": "first_trained",
    },
}


def estimates(file: str) -> pd.Series:
    data, columns = public_file(file), STUDIES[file]
    fits = [dynsel.sequential(data, **columns), dynsel.did(data, **columns)]
    fits += [dynsel.estimate(data, **columns, adjust=adjust, splits=5) for adjust in (True, False)]
    cells = {fit.method: "{att:.3g} ({se:.2g})".format(**fit.overall().iloc[0]) for fit in fits}
    return pd.Series(cells).rename(NAMES)


class Permuted:
    """The officers' dates were random, so dealing them out again gives a true effect of zero."""

    name = "officers"

    def rows(self, replication: int) -> Rows:
        panel = build_panel(public_file("officers.csv.gz"), **STUDIES["officers.csv.gz"])
        panel = replace(
            panel, adoption=np.random.default_rng(replication).permutation(panel.adoption)
        )
        return overall_errors(
            Sample(panel, assign_stages(panel, None), 0, {}), ("sequential", "did")
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", dynsel.PanelWarning)
    print(*markdown(pd.DataFrame({file: estimates(file) for file in STUDIES})), "", sep="\n")
    errors = performance(run("permuted", our_rows, [Permuted()], 50), ["estimator"])
    print(errors[["estimator", "rmse", "mean_se", "coverage"]].to_string(index=False))
