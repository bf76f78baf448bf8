"""Judge a claim of the paper by a rule, on the paper's own numbers and on ours.

A rule is a list of conditions. Each measures something in every case that the claim covers, such
as each design and size. The rule's wording is made from the conditions, so it says what they test.
"""

from collections.abc import Callable, Sequence
from math import inf
from typing import Any, NamedTuple

import pandas as pd

from dynsel.replication.verification.tally import FAILS, HOLDS, HOLDS_IN_PART, NOT_CHECKED

Measure = Callable[[Any], pd.Series]  # from the paper's numbers or ours, a value for each case

NOT_PRINTED = "not printed"


class Condition(NamedTuple):
    """A measure that must lie strictly between `low` and `high`, each widened by `allowance`."""

    name: str
    measure: Measure
    low: float = -inf
    high: float = inf
    allowance: float = 0  # for chance, where the limit is a simulated number of the paper's
    digits: int = 2


class Claim(NamedTuple):
    """A statement of the paper, with the conditions under which it holds."""

    key: str
    source: str  # where the paper makes it
    text: str
    conditions: Sequence[Condition]


def judge_claim(claim: Claim, paper: Any, ours: Any, basis: str) -> dict[str, Any]:
    """Give a claim's row of claims.csv.

    `paper` is None if it prints no numbers for the claim. `ours` is None if the claim cannot be
    checked. `basis` then says why, and otherwise what our numbers come from.
    """
    row = {
        "key": claim.key,
        "source": claim.source,
        "claim": claim.text,
        "rule": " ".join(map(_in_words, claim.conditions)) or "None is possible.",
    }
    on_ours = _finding(claim, ours, NOT_CHECKED)
    on_paper = _finding(claim, paper, NOT_PRINTED)
    in_both = ("outcome", "held", "cases", "values")
    return row | on_ours | {f"paper_{name}": on_paper[name] for name in in_both} | {"basis": basis}


def _finding(claim: Claim, numbers: Any, without_numbers: str) -> dict[str, Any]:
    """Say in which cases the claim holds. With no `numbers`, the outcome is `without_numbers`."""
    if numbers is None:
        empty = dict.fromkeys(["held", "cases", "values", "fails_in", "close_calls"])
        return {"outcome": without_numbers} | empty
    measured = [(condition, condition.measure(numbers)) for condition in claim.conditions]
    holds = _all_met(measured, with_allowance=True)
    is_close = holds & ~_all_met(measured, with_allowance=False)
    if holds.all():
        outcome = HOLDS
    elif holds.any():
        outcome = HOLDS_IN_PART
    else:
        outcome = FAILS
    return {
        "outcome": outcome,
        "held": int(holds.sum()),
        "cases": len(holds),
        "values": "; ".join(_range(values, condition) for condition, values in measured),
        "fails_in": "; ".join(holds.index[~holds]),
        "close_calls": "; ".join(holds.index[is_close]),
    }


def _all_met(measured: Sequence[tuple[Condition, pd.Series]], with_allowance: bool) -> pd.Series:
    """Mark the cases that meet every condition. A missing value meets none."""
    met = []
    for condition, values in measured:
        extra = condition.allowance if with_allowance else 0
        met.append(values.between(condition.low - extra, condition.high + extra, "neither"))
    return pd.concat(met, axis=1).all(axis=1)


def _in_words(condition: Condition) -> str:
    low = _number(condition.low - condition.allowance, condition)
    high = _number(condition.high + condition.allowance, condition)
    if condition.low == -inf:
        limit = f"below {high}"
    elif condition.high == inf:
        limit = f"above {low}"
    else:
        limit = f"between {low} and {high}"
    if condition.allowance:
        allowance = _number(condition.allowance, condition)
        limit += f" (the paper's worst case, plus {allowance} for chance)"
    return f"{condition.name} is {limit}."


def _range(values: pd.Series, condition: Condition) -> str:
    """Write the least and the greatest value, or one value if they look the same."""
    if values.isna().all():
        return "no value"
    ends = (_number(end, condition) for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))


def _number(value: float, condition: Condition) -> str:
    """Write a measured value with its condition's digits, and a whole limit with none."""
    digits = 0 if isinstance(value, int) else condition.digits
    return f"{value:z.{digits}f}".replace("-", "−")
