"""A variant is a set of other inputs for the estimator, under which the paper's tables are run."""

from collections.abc import Mapping
from typing import Any

_MOST_LISTED = 6


def variant_note(name: str, settings: Mapping[str, Any]) -> str:
    """The sentence that keeps a variant's numbers from passing as those of the defaults."""
    changes = "; ".join(f"{key} {_value(value)}" for key, value in settings.items())
    return f"This is the variant {name}, with these settings: {changes or 'the defaults'}."


def _value(value: Any) -> str:
    if not isinstance(value, list):
        return str(value).lower()
    if len(value) > _MOST_LISTED:
        return f"among {len(value)} values from {min(value):g} to {max(value):g}"
    return "among " + ", ".join(f"{each:g}" for each in value)
