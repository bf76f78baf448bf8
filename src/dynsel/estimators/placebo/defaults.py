"""The placebo's rules and its size. `--help` reads these, so nothing heavy is imported."""

from typing import Literal, NamedTuple

REPLICATIONS = 100
SPLITS = 5
METHODS = ("paper", "adjusted", "did")

RuleName = Literal["random", "level", "dip", "both", "shock", "hidden", "rare"]


class AdoptionRule(NamedTuple):
    """Who tends to get a fake adoption: a logit on scores of each unit's past."""

    label: str
    slopes: dict[str, float]  # by the name of a score in `trial.rule_scores`
    share: float | None = None  # of the units that adopt, if not that of the real cohorts


RULES = {
    "random": AdoptionRule("At random", {}),
    "level": AdoptionRule("On the level", {"level": 1}),
    "dip": AdoptionRule("On a dip", {"dip": -1}),
    "both": AdoptionRule("On both", {"level": 0.75, "dip": -0.75}),
    "shock": AdoptionRule("On a shock", {"shock": -1}),
    "hidden": AdoptionRule("On hidden periods", {"hidden": 1}),
    "rare": AdoptionRule("Rarely, at the top", {"recent": 1.5}, share=0.02),
}
DEFAULT_RULES: tuple[RuleName, ...] = ("random", "level", "dip", "both")
