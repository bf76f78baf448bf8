"""The release's number, and the former names that released working copies and pickles use.

A former path is brought up to date in steps: to that of release 0.5.0, of 0.6.0, and of today.
Later working copies import only from the stable modules of `pipeline`. So a move needs an entry
here only if a pickle names the module, or a working copy up to 0.6.0 imports from it.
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

# Release 0.5.0. Its folders went whole into the rooms, but for a few modules.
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

# Release 0.6.0. By folder: each module of today, and its former neighbours that went into it.
_MERGED = {
    "cli": {
        "estimate": "placebo shared",
        "outputs": "stata_periods",
        "values": "numbers",
    },
    "estimators.paper": {
        "adjusted_regressions": "adjusted",
        "algorithm": "scores splits",
        "diagnostics": "recorder",
        "distances": "distance",
        "estimate": "arguments block_files",
        "kernels": "coordinates",
        "run": "blocks problem",
        "smoothing": "bandwidths matching nuisances",
        "splitting": "folds observed similarity",
    },
    "estimators.placebo": {
        "trial": "rules",
    },
    "estimators.sequential": {
        "stage": "description",
    },
    "panel": {
        "adoption": "indicator",
        "columns": "frames spellings",
        "covariates": "dating",
        "dates": "clocks",
        "history": "early_cohorts",
        "roles": "sample",
        "row_positions": "unit_columns",
    },
    "panel.reading": {
        "delimited": "decoding",
        "excel": "failed_cells",
        "headers": "rows",
        "missing_codes": "date_codes",
        "packed": "zip_members",
        "r_columns": "r_dates r_vectors",
        "request": "value_labels",
        "stata": "stata_aliases",
        "table": "arguments",
        "values": "absences",
    },
    "pipeline.jobs": {
        "estimates": "alternatives",
        "page_contents": "exhibit_files",
        "setup": "simulation_runs",
        "warm_start": "warm_server",
    },
    "replication.bailey": {
        "counties": "agreement",
        "recoding": "county_codes",
    },
    "replication.kept": {
        "report": "exhibits",
    },
    "replication.simulations": {
        "designs": "outcomes",
        "replicate": "methods",
    },
    "replication.standin": {
        "sources": "layouts model",
    },
    "replication.verification": {
        "application": "evidence",
        "verdicts": "monte_carlo",
    },
    "reporting": {
        "comparison": "naming",
        "figures": "dynamic_att overlay",
        "latex": "latex_text pagination",
        "side_by_side": "decimals",
        "study_tables": "diagnostic_tables",
        "writing": "markup",
    },
    "reporting.groups": {
        "run": "exposure",
    },
    "results.diagnostics": {
        "advice": "sizes",
        "history": "balance history_check",
    },
    "results": {
        "effect_tables": "event_times",
        "result": "tables",
    },
    "results.inference": {
        "joint": "simultaneous",
        "small_sample": "lone_clusters",
    },
    "results.plots": {
        "diagnostics": "stand_ins",
        "effects": "counterfactual event_study",
    },
    "runtime": {
        "logs": "progress",
        "threads": "blas",
    },
}
SINCE_0_6 = {
    f"{folder}.{former}": f"{folder}.{present}"
    for folder, modules in _MERGED.items()
    for present, formers in modules.items()
    for former in formers.split()
} | {
    "estimators.paper.adjusted.regressions": "estimators.paper.adjusted_regressions",
    "estimators.paper.adjusted.regressors": "estimators.paper.adjusted_smoother",
    "estimators.paper.adjusted.smoother": "estimators.paper.adjusted_smoother",
    "estimators.paper.distance.compiled": "estimators.paper.compiled",
    "estimators.paper.distance.compiled.counts": "estimators.paper.compiled.counts",
    "estimators.paper.distance.compiled.gram": "estimators.paper.compiled.gram",
    "estimators.paper.distance.compiled.maxplus": "estimators.paper.compiled.maxplus",
    "estimators.paper.distance.compiled.rearrange": "estimators.paper.compiled.rearrange",
    "estimators.paper.distance.pseudo": "estimators.paper.distances",
    "estimators.paper.distance.stored": "estimators.paper.distances",
    "pipeline.reruns.imports": "runtime.imports",
    "replication.bailey.specification": "replication.study.specifications",
    "replication.simulations.variants": "replication.study.specifications",
}

# Each name that a working copy imports, and that its former module's path does not lead to.
_NAMES = {
    "estimator.algorithm.estimate": "estimators.paper.estimate.estimate",
    "estimator.algorithm.pose": "estimators.paper.estimate.build_problem",
    "jobs.catalogue.Catalogue": "pipeline.jobs.page_contents.ExhibitFiles",
    "jobs.editions.Editions": "pipeline.jobs.page_contents.PageContents",
    "jobs.resources.LIGHT": "pipeline.jobs.resources.SMALL_JOB",
    "jobs.resources.Needs": "pipeline.jobs.resources.JobSizes",
    "study.resources.LIGHT": "pipeline.jobs.resources.SMALL_JOB",
    "results.plots.stand_ins.stand_ins_figure": "results.plots.diagnostics.donors_figure",
    "estimators.paper.arguments.pose": "estimators.paper.estimate.build_problem",
    "estimators.paper.block_files.pool_blocks": "estimators.paper.run.pool_blocks",
    "estimators.paper.block_files.store_blocks": "estimators.paper.run.store_blocks",
}


@cache
def present_name(former: str) -> str:
    """Give today's path of a module. For a name that has left its module, give its new one's."""
    package, _, name = former.partition(".")
    if package != "dynsel" or not name:
        return former
    if renamed := _renamed(name):
        return f"dynsel.{renamed.rpartition('.')[0]}"
    name = _path_in_0_6(name)
    return f"dynsel.{SINCE_0_6.get(name, name)}"


def _path_in_0_6(module: str) -> str:
    module = BEFORE_FOLDERS.get(module, module)
    folder, dot, rest = module.partition(".")
    return MODULES.get(module, FOLDERS.get(folder, folder) + dot + rest)


def _renamed(full_name: str) -> str | None:
    """Look up a name in `_NAMES`, under its own module's path and under that of release 0.6.0."""
    module, _, name = full_name.rpartition(".")
    return _NAMES.get(full_name) or _NAMES.get(f"{_path_in_0_6(module)}.{name}")


class FormerModules:
    """Imports a former module as an empty one that looks its names up in today's.

    Python asks this finder last.
    """

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if present_name(name) == name or find_spec(present_name(name)) is None:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = former_names(module.__name__)


def former_names(module: str) -> Callable[[str], Any]:
    """Make the `__getattr__` of a module, or of a folder, whose contents have moved elsewhere."""

    def find(name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        renamed = _renamed(f"{module}.{name}".removeprefix("dynsel."))
        home = present_name(f"{module}.{name}" if renamed else module)
        return getattr(import_module(home), renamed.rpartition(".")[2] if renamed else name)

    return find
