"""Name the codes of the column that makes the groups, as Stata and R's haven show them."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from dynsel.panel.roles import Roles, names_in

LABELS = "value_labels"  # in the `attrs` of a table just read: the groups' labels, by code


def may_be_labelled(name: str, roles: Roles) -> bool:
    """Not if another role needs its numbers, or their order, which the random splits follow."""
    ordered = names_in(roles.unit, roles.cluster, roles.folds)
    numbers = [each for each in roles.further() if each not in names_in(roles.categorical)]
    return name not in (*ordered, *numbers, *roles.timing(), *roles.quantities())


def labelled(codes: pd.Series, labels: Mapping) -> pd.Series:
    """Categories in the codes' order. Codes that share a label stay apart."""
    rows, distinct = pd.factorize(codes, sort=True)
    if not any(code in labels for code in distinct):
        return codes
    texts = [code if isinstance(code, str) else f"{code:.15g}" for code in distinct]
    names = [labels.get(code) or text for code, text in zip(distinct, texts, strict=True)]
    uses = Counter(names)
    names = [f"{n} ({text})" if uses[n] > 1 else n for n, text in zip(names, texts, strict=True)]
    return pd.Series(pd.Categorical.from_codes(rows, names), codes.index)
