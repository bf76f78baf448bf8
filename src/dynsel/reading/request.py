"""What to read from a file, and the few things about it that cannot always be detected."""

from dataclasses import dataclass

from dynsel.panel.roles import Roles

__all__ = ["Dialect", "Roles"]


@dataclass(frozen=True)
class Dialect:
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    sheet: str | None = None
    stata_dates: bool = True  # or leave them as Stata's own numbers
