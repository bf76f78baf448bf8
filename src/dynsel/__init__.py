"""Treatment effects when adoption depends on lagged outcomes and hidden unit traits."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from dynsel.errors import PanelError, PanelWarning
from dynsel.released import VERSION, FormerModules

if TYPE_CHECKING:
    from dynsel.comparators.callaway_santanna import did
    from dynsel.distance.pseudo import pseudo_distance
    from dynsel.estimator.arguments import estimate
    from dynsel.exhibits.overlay import plot
    from dynsel.exhibits.side_by_side import table
    from dynsel.groups.report import Groups
    from dynsel.groups.run import by_group
    from dynsel.placebos.report import Placebo
    from dynsel.placebos.run import placebo
    from dynsel.reading.arguments import read
    from dynsel.results.contrast import difference
    from dynsel.results.result import Result
    from dynsel.results.storage import load, save
    from dynsel.sequential_regression.arguments import sequential
    from dynsel.simulations.example import example_panel

__version__ = VERSION

__all__ = [
    "Groups",
    "PanelError",
    "PanelWarning",
    "Placebo",
    "Result",
    "by_group",
    "did",
    "difference",
    "estimate",
    "example_panel",
    "load",
    "placebo",
    "plot",
    "pseudo_distance",
    "read",
    "save",
    "sequential",
    "table",
]

# Imported on first use, so that checking a config does not wait for Numba and pandas.
_HOMES = {
    "Groups": "groups.report",
    "by_group": "groups.run",
    "example_panel": "simulations.example",
    "plot": "exhibits.overlay",
    "table": "exhibits.side_by_side",
    "Placebo": "placebos.report",
    "placebo": "placebos.run",
    "Result": "results.result",
    "did": "comparators.callaway_santanna",
    "difference": "results.contrast",
    "estimate": "estimator.arguments",
    "load": "results.storage",
    "pseudo_distance": "distance.pseudo",
    "read": "reading.arguments",
    "save": "results.storage",
    "sequential": "sequential_regression.arguments",
}

sys.meta_path.append(FormerModules())


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dynsel' has no attribute {name!r}")
    return getattr(import_module(f"dynsel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
