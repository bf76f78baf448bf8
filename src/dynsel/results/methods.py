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
    """The names, the look and the traits of one estimator."""

    key: str  # for `--method` and `methods`
    label: str  # for a row of a table, or a legend
    name: str  # for a sentence: "the adjusted estimator"
    style: Style = field(default_factory=_BLUE.copy)
    is_ours: bool = False  # rather than the paper's; every exhibit must then say so
    is_benchmark: bool = False  # the others are compared with it
    has_splits: bool = False  # it averages over random sample splits
    adjusts_matches: bool = False  # by regression; its balance test is of the matching alone
    credit: str = ""  # a sentence for the notes of its exhibits
    pre_treatment_caveat: str = ""  # a sentence for every exhibit of its estimates before treatment

    @property
    def short_label(self) -> str:
        """The name, with "(ours)" unless it is the paper's estimator or a benchmark."""
        return f"{self.name} (ours)" if self.is_ours else self.name

    def trimmed(self, trim: bool = True) -> "Method":
        """Add "trimmed" to the label and the name, since the effects are then on fewer adopters."""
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
    "sequential",
    "Sequential estimator (ours)",
    "sequential",
    _PURPLE,
    is_ours=True,
    pre_treatment_caveat="The sequential estimator's errors before treatment need not be zero: it "
    "allows adoption to follow past shocks.",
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
    """Find a method by its key, or by its label, which is all that a table or an old result has.

    Anything else, such as a difference between two results, gets a plain look.
    """
    for method in METHODS:
        if method.trimmed().label == label:
            return method.trimmed()
        if method.key == key or method.label == label:
            return method
    return Method(key or "", label, label)
