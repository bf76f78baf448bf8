"""All that a result, a table or a plot needs to know of the method behind some numbers."""

from dataclasses import dataclass, field, replace
from typing import Any

Style = dict[str, Any]  # what Matplotlib is told of a line. Each differs in more than its colour.

_BLUE: Style = {"color": "#14417b", "marker": "o", "linestyle": "-"}
_GREEN: Style = {"color": "#1b7a5a", "marker": "^", "linestyle": "-."}
_PURPLE: Style = {"color": "#8c2f7e", "marker": "D", "linestyle": (0, (5, 1))}
DID_STYLE: Style = {"color": "#c8651b", "marker": "s", "linestyle": "--", "mfc": "white"}


@dataclass(frozen=True)
class Method:
    key: str  # for `--method` and `methods`
    label: str  # for a row of a table, or a legend
    name: str  # for a sentence: "the adjusted estimator"
    style: Style = field(default_factory=_BLUE.copy)
    is_ours: bool = False  # and so not the paper's, which every exhibit must say
    is_benchmark: bool = False  # the others are compared with it
    has_splits: bool = False  # it averages over random sample splits
    adjusts_matches: bool = False  # so that its balance test is of the matching alone
    credit: str = ""  # a sentence for the notes of its exhibits

    @property
    def short_label(self) -> str:
        return f"{self.name} (ours)" if self.is_ours else self.name

    def trimmed(self, trim: bool = True) -> "Method":
        """With `trim`, the method under a label that says so: its effects are on fewer adopters."""
        if not trim:
            return self
        return replace(self, label=f"{self.label}, trimmed", name=f"trimmed {self.name}")


PAPER = Method("paper", "Proposed estimator", "proposed", _BLUE, has_splits=True)
ADJUSTED = Method(
    "adjusted",
    "Adjusted estimator (ours)",
    "adjusted",
    _GREEN,
    is_ours=True,
    has_splits=True,
    adjusts_matches=True,
)
SEQUENTIAL = Method(
    "sequential", "Sequential estimator (ours)", "sequential", _PURPLE, is_ours=True
)
DID = {  # by its control group
    controls: Method(
        "did",
        f"DiD ({controls.replace('_', ' ')})",
        "DiD",
        DID_STYLE,
        is_benchmark=True,
        credit="DiD is that of Callaway and Sant'Anna (2021).",
    )
    for controls in ("not_yet_treated", "never_treated")
}

METHODS = [PAPER, ADJUSTED, SEQUENTIAL, *DID.values()]


def method_of(label: str, key: str | None = None) -> Method:
    """The method of this key. A table of numbers, or an older result, has only the label.

    Anything else, such as a difference between two results, gets a plain look.
    """
    for method in METHODS:
        if method.trimmed().label == label:
            return method.trimmed()
        if method.key == key or method.label == label:
            return method
    return Method(key or "", label, label)
