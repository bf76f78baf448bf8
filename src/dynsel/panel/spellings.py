"""Labels that no one can tell apart are one label: those that differ only in their encoding."""

import unicodedata
from collections import defaultdict

import pandas as pd

# The no-break spaces: of the usual width, a digit's, a narrow one, and two of no width.
_NO_BREAK = str.maketrans("\u00a0\u2007\u202f", "   ", "\ufeff\u2060")
_TEXT = ("string", "mixed-integer", "categorical")


def respellings(values: pd.Series) -> dict[str, str]:
    """From each further spelling of a label to the one that stands for it. No other changes."""
    if pd.api.types.infer_dtype(values) not in _TEXT:
        return {}
    labels = {label for label in values.unique().tolist() if isinstance(label, str)}
    spellings = defaultdict(list)
    for label in sorted(label for label in labels if not label.isascii()):
        if (plain := _plain(label, labels)) != label:
            spellings[plain].append(label)
    return {
        label: plain if plain in labels else alike[0]
        for plain, alike in spellings.items()
        for label in (alike if plain in labels else alike[1:])
    }


def respelled(values: pd.Series) -> pd.Series:
    if not (changes := respellings(values)):
        return values
    return values.astype(object).map(lambda x: changes.get(x, x)).astype(values.dtype)


def _plain(label: str, labels: set[str]) -> str:
    """A no-break space at either end counts as none, unless a label has a plain one there."""
    composed = unicodedata.normalize("NFC", label)
    spaced = composed.translate(_NO_BREAK)
    return spaced if spaced in labels or spaced == composed else spaced.strip()
