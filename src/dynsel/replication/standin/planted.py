"""The planted effect, averaged exactly as an estimate is."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.results.inference.effects import Effects
from dynsel.results.result import Result


def planted_result(effects: pd.DataFrame, like: Result) -> Result:
    """Return the true effect in each cell of `like`, over its counties and with its weights.

    `effects` is what `write_standin` returns.
    """
    by_year = effects.pivot(index="fips", columns="year", values="effect")
    values = by_year.loc[like.sample["unit"], like.keys["time"]].to_numpy()
    truth = np.average(values, axis=0, weights=like.treated_weight())
    return replace(
        like,
        method="Planted effect",
        effects=Effects(truth[None], np.zeros(values.shape)),
        diagnostics=pd.DataFrame(),
        warnings=(),
        checks=None,
        means=None,
        dropped=None,
        earlier=None,
        find_earlier=None,
        leads=None,
        stand_ins=None,
        half=None,
        estimate_half=None,
        specification=None,
    )
