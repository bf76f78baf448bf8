"""The placebo's rules and its size. `--help` reads these, so nothing heavy is imported."""

from typing import NamedTuple

REPLICATIONS, SPLITS = 100, 5
METHODS = ("paper", "adjusted", "did")


class Rule(NamedTuple):
    """A logit for adopting."""

    label: str
    slopes: dict[str, float]  # by the name of a score in `rules.scores`
    share: float | None = None  # of the units that adopt, if not that of the real cohorts


RULES = {
    "random": Rule("At random", {}),
    "level": Rule("On the level", {"level": 1}),
    "dip": Rule("On a dip", {"dip": -1}),
    "both": Rule("On both", {"level": 0.75, "dip": -0.75}),
    "shock": Rule("On a shock", {"shock": -1}),
    "hidden": Rule("On hidden periods", {"hidden": 1}),
    "rare": Rule("Rarely, at the top", {"recent": 1.5}, share=0.02),
}
DEFAULT_RULES = ("random", "level", "dip", "both")
