"""The two settings that decide which units and periods of a table can be used."""

from dataclasses import dataclass, fields

from dynsel.runtime.validation import require_choice, require_count

GAP_RULES = ("drop", "keep")


@dataclass(frozen=True)
class Sample:
    missing: str = "drop"  # what becomes of a unit that lacks some outcomes
    anticipation: int = 0  # periods before adoption that already count as treated

    def __post_init__(self) -> None:
        require_choice("missing", self.missing, *GAP_RULES)
        require_count("anticipation", self.anticipation, least=0)


SAMPLE = tuple(setting.name for setting in fields(Sample))
