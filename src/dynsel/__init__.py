"""Treatment effects when adoption depends on lagged outcomes and hidden unit traits."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from dynsel.errors import PanelError, PanelWarning
from dynsel.released import VERSION, FormerModules

if TYPE_CHECKING:
    from dynsel.estimators.did.callaway_santanna import did
    from dynsel.estimators.paper.distances import pseudo_distance
    from dynsel.estimators.paper.estimate import estimate
    from dynsel.estimators.placebo.report import Placebo
    from dynsel.estimators.placebo.run import placebo
    from dynsel.estimators.sequential.arguments import sequential
    from dynsel.panel.example import example_panel
    from dynsel.panel.reading.table import read
    from dynsel.reporting.figures import plot
    from dynsel.reporting.first_look.description import PanelDescription, describe
    from dynsel.reporting.first_look.selection import Selection, selection
    from dynsel.reporting.groups.report import Groups
    from dynsel.reporting.groups.run import by_group
    from dynsel.reporting.robustness.report import LeaveOneOut
    from dynsel.reporting.robustness.run import leave_one_out
    from dynsel.reporting.side_by_side import table
    from dynsel.results.contrast import difference
    from dynsel.results.result import Result
    from dynsel.results.storage import load, save

__version__ = VERSION

__all__ = [
    "Groups",
    "LeaveOneOut",
    "PanelDescription",
    "PanelError",
    "PanelWarning",
    "Placebo",
    "Result",
    "Selection",
    "by_group",
    "describe",
    "did",
    "difference",
    "estimate",
    "example_panel",
    "leave_one_out",
    "load",
    "placebo",
    "plot",
    "pseudo_distance",
    "read",
    "save",
    "selection",
    "sequential",
    "table",
]

# Imported on first use, so that checking a config does not wait for Numba and pandas.
_HOMES = {
    "PanelDescription": "reporting.first_look.description",
    "describe": "reporting.first_look.description",
    "Selection": "reporting.first_look.selection",
    "selection": "reporting.first_look.selection",
    "Groups": "reporting.groups.report",
    "by_group": "reporting.groups.run",
    "LeaveOneOut": "reporting.robustness.report",
    "leave_one_out": "reporting.robustness.run",
    "example_panel": "panel.example",
    "plot": "reporting.figures",
    "table": "reporting.side_by_side",
    "Placebo": "estimators.placebo.report",
    "placebo": "estimators.placebo.run",
    "Result": "results.result",
    "did": "estimators.did.callaway_santanna",
    "difference": "results.contrast",
    "estimate": "estimators.paper.estimate",
    "load": "results.storage",
    "pseudo_distance": "estimators.paper.distances",
    "read": "panel.reading.table",
    "save": "results.storage",
    "sequential": "estimators.sequential.arguments",
}

sys.meta_path.append(FormerModules())


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dynsel' has no attribute {name!r}")
    return getattr(import_module(f"dynsel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
