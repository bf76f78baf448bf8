"""The placebo's rules and its size. `--help` reads these, so nothing heavy is imported."""

from typing import NamedTuple

REPLICATIONS, SPLITS = 100, 5
METHODS = ("paper", "adjusted", "did")


class Rule(NamedTuple):
    """The slopes of a logit for adopting."""

    on_level: float
    on_dip: float
    label: str


RULES = {
    "random": Rule(0, 0, "At random"),
    "level": Rule(1, 0, "On the level"),
    "dip": Rule(0, -1, "On a dip"),
    "both": Rule(0.75, -0.75, "On both"),
}
