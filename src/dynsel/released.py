"""This release's number, and the former names that released working copies and pickles use.

A former path is brought up to date in two steps: to that of release 0.5.0, and then to today's.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

VERSION = "0.6.0"

# Up to release 0.4.0. These modules kept their names, in the folder that they went to.
_SORTED_INTO = {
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
_RENAMED_EARLIER = {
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
    "study.imports": "runtime.imports",
    "study.messages": "runtime.logs",
    "study.own": "reading.own_panel",
    "study.progress": "simulations.progress",
    "study.provenance": "handover.provenance",
    "study.recovery": "reruns.recovery",
    "study.resources": "jobs.resources",
    "study.shards": "simulations.shards",
}
_SORTED = {name: f"{top}.{name}" for top, names in _SORTED_INTO.items() for name in names.split()}
BEFORE_FOLDERS = _SORTED | _RENAMED_EARLIER

# Release 0.5.0. Its folders went whole into today's rooms, but for a few modules.
FOLDERS = {
    **{name: f"pipeline.{name}" for name in ("jobs", "reruns", "pages", "handover")},
    **{name: f"replication.{name}" for name in ("bailey", "standin", "simulations")},
    **{name: f"replication.{name}" for name in ("verification", "study")},
    "exhibits": "reporting",
    "groups": "reporting.groups",
    "estimator": "estimators.paper",
    "distance": "estimators.paper.distance",
    "sequential_regression": "estimators.sequential",
    "comparators": "estimators.did",
    "placebos": "estimators.placebo",
    "registry": "estimators.registry",
    "inference": "results.inference",
    "diagnostics": "results.diagnostics",
    "reading": "panel.reading",
}
MODULES = {
    **{f"exhibits.{n}": f"replication.exhibits.{n}" for n in ("monte_carlo", "sampling")},
    **{f"exhibits.{n}": f"replication.exhibits.{n}" for n in ("selection", "sensitivity")},
    "bailey.losses": "replication.bailey.agreement",
    "distance.denoising": "estimators.paper.distance.pseudo",
    "distance.history": "panel.history",
    "estimator.adjusted.weights": "estimators.paper.adjusted.smoother",
    "exhibits.headline": "reporting.comparison",
    "exhibits.overlap_table": "reporting.diagnostic_tables",
    "exhibits.pre_treatment": "reporting.diagnostic_tables",
    "jobs.catalogue": "pipeline.jobs.exhibit_files",
    "jobs.editions": "pipeline.jobs.page_contents",
    "panel.observed": "estimators.paper.observed",
    "pipeline.reruns.imports": "runtime.imports",
    "reruns.imports": "runtime.imports",
    "simulations.example": "panel.example",
    "simulations.printed": "replication.simulations.summary",
    "simulations.progress": "replication.simulations.replicate",
}
# What has another name, or is in another module, than its former path leads to.
_NAMES = {
    "estimator.algorithm.estimate": "estimators.paper.arguments.estimate",
    "estimator.algorithm.pose": "estimators.paper.arguments.pose",
    "jobs.catalogue.Catalogue": "pipeline.jobs.exhibit_files.ExhibitFiles",
    "jobs.editions.Editions": "pipeline.jobs.page_contents.PageContents",
    "jobs.resources.LIGHT": "pipeline.jobs.resources.SMALL_JOB",
    "jobs.resources.Needs": "pipeline.jobs.resources.JobSizes",
    "study.resources.LIGHT": "pipeline.jobs.resources.SMALL_JOB",
}


@cache
def present_name(former: str) -> str:
    """Today's path of a module. For a name that has left its module, that of its new one."""
    package, _, name = former.partition(".")
    if package != "dynsel" or not name:
        return former
    if name in _NAMES:
        return f"dynsel.{_NAMES[name].rpartition('.')[0]}"
    name = BEFORE_FOLDERS.get(name, name)
    folder, dot, rest = name.partition(".")
    return f"dynsel.{MODULES.get(name, FOLDERS.get(folder, folder) + dot + rest)}"


class FormerModules:
    """Python asks this finder last. A former module is empty, and looks its names up in today's."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if present_name(name) == name or find_spec(present_name(name)) is None:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = former_names(module.__name__)


def former_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module, or of a folder, whose contents have moved elsewhere."""

    def find(name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        renamed = _NAMES.get(f"{module}.{name}".removeprefix("dynsel."))
        home = present_name(f"{module}.{name}" if renamed else module)
        return getattr(import_module(home), renamed.rpartition(".")[2] if renamed else name)

    return find
