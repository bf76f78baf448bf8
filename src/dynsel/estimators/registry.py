"""Every estimator, as one entry. The command, the workflow and the placebo loop over these.

Functions are given by name, as "module:function", and imported when they are called. So `--help`
and the Snakefile load nothing heavy, and a rule depends only on the estimator that it runs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from dynsel.errors import PanelError, suggestion
from dynsel.estimators.paper.settings import TUNING
from dynsel.panel.roles import SAMPLE, names_in
from dynsel.results.methods import ADJUSTED, DID, METHODS, PAPER, SEQUENTIAL, Method

if TYPE_CHECKING:
    from dynsel.results.result import Result

# The arguments that every estimator takes, after the table.
SHARED = (
    *("outcome", "unit", "time", "first_treated", "treated", "weights", "cluster"),
    *("cohorts", "level", "small_sample", *SAMPLE),
)
_COVARIATES = ("covariates", "covariate_lags", "categorical")
_HISTORY = ("history", "min_history", "history_check")
_COVARIATE_ROLES = ("covariates", "adjust_for", "did_covariates")


@dataclass(frozen=True)
class Entry:
    """One estimator, and how to run it.

    Attributes
    ----------
    stem
        The start of its files' names in the workflow.
    method
        Its key, its label and its look.
    fit
        The name of a function (table, **arguments) that returns a `Result`.
    cells
        For the placebo, the name of a function (`StagedPanel`, variants) that returns the cells'
        `Effects` under each variant of the arguments. Entries that share it are run together.
    takes
        The arguments that it takes, beyond `SHARED`.
    fixed
        The arguments that this entry always passes.
    parts
        The diagnostics that its results have by default: see `Result.has`. Released rules take
        "pre_treatment" to mean DiD, so "before_treatment" marks all that have such estimates.
    corrects
        Whether it has the small-sample correction by default.
    from_distance
        Only if it needs the pseudo-distance: the name of a function like `fit`, which first takes
        the workflow's stored files.
    row
        Its name in the sensitivity table, if that is not its label.
    aliases
        Further arguments, each with the flag or config key that it comes from.
    least_history
        The periods that it needs before a cohort, whatever its settings.
    """

    stem: str
    method: Method
    fit: str
    cells: str
    takes: Sequence[str] = ()
    fixed: Mapping[str, Any] = field(default_factory=dict)
    parts: Sequence[str] = ()
    corrects: bool = False
    from_distance: str | None = None
    row: str | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)
    least_history: int = 1

    @property
    def needs_distance(self) -> bool:
        return self.from_distance is not None

    def arguments(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Pick the given arguments that this estimator takes, and add its fixed ones."""
        taken = {name: given[name] for name in (*SHARED, *self.takes) if name in given}
        taken |= {name: given[key] for name, key in self.aliases.items() if key in given}
        return _without_others_columns(taken, given) | dict(self.fixed)

    def label(self, given: Mapping[str, Any]) -> str:
        """Return the label of its results under the given arguments."""
        return self.method.trimmed(bool(self.arguments(given).get("trim"))).label

    def accepts(self, name: str) -> bool:
        """Say whether the flag or the config key of this name bears on it."""
        return name in (*SHARED, *self.takes, *self.aliases.values(), *self.fixed)

    def function(self) -> Callable[..., "Result"]:
        """Import the function that `fit` names."""
        return resolve_name(self.fit)

    def run(self, table: Any, given: Mapping[str, Any]) -> "Result":
        """Estimate, with those of the given arguments that it takes."""
        return self.function()(table, **self.arguments(given))

    def resume(
        self, table: Any, own: Mapping[str, Any], distance: Sequence[str], blocks: Sequence[str]
    ) -> "Result":
        """Estimate from the files that earlier jobs have stored. `distance` has one file or none.

        `own` must come from `arguments`. It is passed on whole, since picking from it a second time
        would lose the arguments that have an alias.
        """
        if self.from_distance is None:
            return self.function()(table, **own)
        return resolve_name(self.from_distance)(distance, blocks, table, **own)

    def modules(self) -> list[str]:
        """List the modules that hold its functions."""
        functions = filter(None, [self.fit, self.cells, self.from_distance])
        return sorted({name.partition(":")[0] for name in functions})


def _without_others_columns(taken: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Remove from `categorical` and `covariate_lags` the covariates of other estimators."""
    others = _covariate_names(given) - _covariate_names(taken)
    kept = dict(taken)
    if taken.get("categorical"):
        kept["categorical"] = [
            name for name in names_in(taken["categorical"]) if name not in others
        ]
    if isinstance(dating := taken.get("covariate_lags"), Mapping):
        kept["covariate_lags"] = {name: lags for name, lags in dating.items() if name not in others}
    return kept


def _covariate_names(arguments: Mapping[str, Any]) -> set[str]:
    return {name for role in _COVARIATE_ROLES for name in names_in(arguments.get(role))}


def _matching(stem: str, method: Method, adjust: bool) -> Entry:
    """Make the entry of the paper's estimator, or of our adjusted one."""
    columns = (*_COVARIATES, "folds", *(["adjust_for"] if adjust else []))
    tuning = [name for name in TUNING if name != "adjust"]
    return Entry(
        stem,
        method,
        fit="dynsel.estimators.paper.estimate:estimate",
        cells="dynsel.estimators.paper.run:matching_cells",
        takes=(*columns, *tuning, *_HISTORY, "denoise", "distance", "progress"),
        fixed={"adjust": adjust},
        parts=("overlap", "balance"),
        corrects=adjust,
        from_distance="dynsel.estimators.paper.estimate:estimate_from_files",
    )


def _did(controls: str) -> Entry:
    """Make DiD's entry for one control group."""
    return Entry(
        f"did_{controls}",
        DID[controls],
        fit="dynsel.estimators.did.callaway_santanna:did",
        cells="dynsel.estimators.did.callaway_santanna:did_cells",
        takes=("categorical", "min_history"),
        aliases={"covariates": "did_covariates"},
        fixed={"controls": controls},
        parts=("pre_treatment", "before_treatment"),
        row=f"DiD, {controls.replace('_', ' ')}",
    )


ENTRIES = {
    entry.stem: entry
    for entry in (
        _matching("proposed", PAPER, adjust=False),
        _matching("adjusted", ADJUSTED, adjust=True),
        Entry(
            "sequential",
            SEQUENTIAL,
            fit="dynsel.estimators.sequential.arguments:sequential",
            cells="dynsel.estimators.sequential.cells:sequential_cells",
            takes=(*_HISTORY, *_COVARIATES, "trim", "leads", "progress"),
            parts=("overlap", "stand_ins", "history_check", "support", "before_treatment"),
            corrects=True,
            least_history=2,
        ),
        *map(_did, DID),  # an entry for each control group
    )
}


def register(entry: Entry) -> None:
    """Add an estimator from outside the package."""
    ENTRIES[entry.stem] = entry
    METHODS.append(entry.method)


def keys() -> list[str]:
    """List the names by which a user asks for the estimators."""
    return list(dict.fromkeys(entry.method.key for entry in ENTRIES.values()))


def chosen(
    methods: Sequence[str] | str, controls: Sequence[str], adjust: bool = False
) -> list[Entry]:
    """Find the entries of these keys, in their order. DiD comes once for each of the `controls`.

    `adjust` asks for the adjusted estimator, whether or not it is among the keys.
    """
    wanted = [methods] if isinstance(methods, str) else list(methods)
    if not wanted:
        raise PanelError(f"`methods` is empty. Choose from {', '.join(keys())}.")
    for key in wanted:
        if key not in keys():
            raise PanelError(
                f"`methods` has {key!r}, which is no method. {suggestion(key, keys())}"
            )
    if adjust:
        wanted.append(ADJUSTED.key)
    stems = [
        entry.stem
        for key in wanted
        for group in controls
        for entry in ENTRIES.values()
        if entry.method.key == key and entry.fixed.get("controls", group) == group
    ]
    return [ENTRIES[stem] for stem in dict.fromkeys(stems)]
