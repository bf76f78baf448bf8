"""Treatment effects when adoption depends on lagged outcomes and hidden unit traits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dynsel.errors import PanelError, PanelWarning

if TYPE_CHECKING:
    from dynsel.callaway_santanna import did
    from dynsel.contrast import difference
    from dynsel.distance import pseudo_distance
    from dynsel.estimator import estimate
    from dynsel.results import Result
    from dynsel.storage import load, save

__all__ = [
    "PanelError",
    "PanelWarning",
    "Result",
    "did",
    "difference",
    "estimate",
    "load",
    "pseudo_distance",
    "save",
]

# Imported on first use, so that checking a config does not wait for Numba and pandas.
_HOMES = {
    "Result": "results",
    "did": "callaway_santanna",
    "difference": "contrast",
    "estimate": "estimator",
    "load": "storage",
    "pseudo_distance": "distance",
    "save": "storage",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dynsel' has no attribute {name!r}")
    return getattr(import_module(f"dynsel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
