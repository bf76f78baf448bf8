"""This release's number, and the module paths that earlier working copies and pickles name."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

VERSION = "0.6.0"

# The modules that kept their names, by the folder that they went to.
_FOLDERS = {
    "runtime": "atomic blas memory progress synthetic",
    "panel": "adoption cohorts columns dates periods",
    "reading": "stata",
    "inference": "effects simultaneous",
    "distance": "denoising history",
    "distance.compiled": "gram maxplus",
    "diagnostics": "advice balance overlap",
    "results": "contrast storage summary",
    "comparators": "callaway_santanna sant_anna_zhao",
    "estimator": "bandwidths folds matching nuisances recorder scores settings",
    "estimator.compiled": "grid kernel space",
}
_OTHERS = {
    "checks": "diagnostics.records",
    "distance": "distance.pseudo",
    "estimator": "estimator.arguments",
    "exhibits.diagnostics": "results.plots.diagnostics",
    "exhibits.drawing": "results.plots.drawing",
    "exhibits.event_study": "results.plots.event_study",
    "files": "runtime.table_files",
    "jobs.evidence": "jobs.estimates",
    "layout": "panel.row_positions",
    "panel": "panel.build",
    "results": "results.result",
    "runtime.collection": "runtime.memory",
    "simulations.layout": "simulations.shards",
    "single_splits": "estimator.single_splits",
    "splits": "estimator.splits",
    "study.deposit": "handover.deposit",
    "study.distances": "distance.stored",
    "study.fingerprints": "reruns.fingerprints",
    "study.imports": "reruns.imports",
    "study.messages": "runtime.logs",
    "study.own": "reading.own_panel",
    "study.progress": "simulations.progress",
    "study.provenance": "handover.provenance",
    "study.recovery": "reruns.recovery",
    "study.resources": "jobs.resources",
    "study.shards": "simulations.shards",
}
_KEPT = {name: f"{folder}.{name}" for folder, names in _FOLDERS.items() for name in names.split()}
MOVED = {f"dynsel.{old}": f"dynsel.{new}" for old, new in (_KEPT | _OTHERS).items()}
# The functions that have left a module which is still there.
MOVED_NAMES = {
    f"dynsel.estimator.algorithm.{name}": "dynsel.estimator.arguments"
    for name in ("estimate", "pose")
}


class FormerModules:
    """Python asks this finder last, for a module that has no file."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def former_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module, or a folder, whose functions have moved elsewhere."""

    def find(name: str) -> Any:
        home = MOVED_NAMES.get(f"{module}.{name}") or MOVED.get(module)
        if home is None or name.startswith("__"):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(home), name)

    return find
