"""Turn one of R's vectors into a column, by its class: factors, dates, labelled numbers."""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.reading.r_dates import DATE_CLASSES
from dynsel.panel.reading.r_stream import Node
from dynsel.panel.reading.r_vectors import Vectors


def as_column(vectors: Vectors, vector: Node) -> pd.Series:
    if any(size != 1 for size in vectors.attribute(vector, "dim")[1:]):
        raise PanelError("It is a matrix. Make it a plain vector.")
    classes = (name for name in vectors.attribute(vector, "class") if name in _CLASSES)
    with np.errstate(all="ignore"):  # an infinite date is a missing one
        return _CLASSES.get(next(classes, ""), _without_declared_codes)(vectors, vector)


def _without_declared_codes(vectors: Vectors, vector: Node) -> pd.Series:
    """The package haven keeps SPSS's missing-value codes in the data, and names them beside it."""
    values = vectors.plain(vector)
    missing = values.isin(vectors.attribute(vector, "na_values"))
    if limits := vectors.attribute(vector, "na_range"):
        missing |= values.between(*limits)
    return values.mask(missing | values.isna())  # a tagged NA becomes a plain one


def _factor(vectors: Vectors, vector: Node) -> pd.Series:
    """By its labels, in their order: the codes of a factor of years would be 1, 2, 3."""
    # A level may be NA, or repeat another.
    places, levels = pd.factorize(pd.Series(vectors.attribute(vector, "levels"), dtype="str"))
    codes = np.nan_to_num(vectors.floats(vector)).astype(int)
    if (codes < 0).any():
        raise ValueError("a factor has a negative code")
    return pd.Series(pd.Categorical.from_codes(np.append(-1, places)[codes], levels))


def _long_integers(vectors: Vectors, vector: Node) -> pd.Series:
    values = vectors.bits(vector)
    return pd.Series(values, dtype="Int64").mask(values == np.iinfo(np.int64).min)


_CLASSES = {"factor": _factor, "integer64": _long_integers} | DATE_CLASSES
