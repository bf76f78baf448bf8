"""`dynsel.placebo`: from a user's table to the report."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, after, suggestion, warn
from dynsel.estimators.paper.coordinates import check_lags, periods_needed
from dynsel.estimators.paper.problem import Problem
from dynsel.estimators.paper.settings import TUNING, Settings, longest_lag
from dynsel.estimators.placebo.defaults import DEFAULT_RULES, METHODS, REPLICATIONS, RULES, SPLITS
from dynsel.estimators.placebo.report import Placebo, describe
from dynsel.estimators.placebo.trial import Trials
from dynsel.estimators.placebo.untreated import untreated_part
from dynsel.estimators.registry import chosen
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import assign_stages
from dynsel.panel.early_cohorts import without_early_cohorts
from dynsel.panel.frames import Table
from dynsel.panel.history import with_history
from dynsel.panel.periods import Span
from dynsel.panel.roles import ROLES
from dynsel.panel.sample import SAMPLE
from dynsel.results.methods import DID
from dynsel.runtime.progress import progress_bar
from dynsel.runtime.synthetic import marked
from dynsel.runtime.validation import require, require_choice, require_count, require_share


def placebo(
    data: Table,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    methods: Sequence[str] | str = METHODS,
    replications: int = REPLICATIONS,
    rules: Sequence[str] | str = DEFAULT_RULES,
    splits: int = SPLITS,
    controls: str = "not_yet_treated",
    cohorts: Sequence[Span] | None = None,
    history: Span | None = None,
    denoise: bool = False,
    level: float = 0.95,
    progress: bool = True,
    min_history: int | None = None,
    trim: bool = False,
    **options: Any,
) -> Placebo:
    """How each estimator does on this panel's untreated outcomes.

    It draws fake adoptions shaped like the real ones, whose true effect is zero. It tests only the
    rules by which it draws them, and cannot prove the real estimate right.

    Args:
        methods: The estimators' keys. Default: "paper", "adjusted" and "did".
        replications: The fake adoptions under each rule.
        rules: Any of "random", "level", "dip" and "both", which are the default, and "shock",
            "hidden" and "rare".
        splits: The sample splits in each estimate.
        controls: DiD's control group, as in `did`.
        trim: For the sequential estimator, as in `sequential`.
        progress: Show a progress bar, if standard error is a terminal.

    The others are those of `estimate`, except for `folds` and `distance`. `seed` also draws the
    adoptions, and `adjust` adds the adjusted estimator if `methods` lacks it. `covariates` are not
    for DiD, which has its own in `did_covariates`.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> methods = ["sequential", "did"]
        >>> fakes = dynsel.placebo(*panel, methods=methods, rules="dip", replications=9)
        >>> fakes.table["coverage"].gt(0.5).tolist()
        [True, False]
    """
    rules = _checked_rules(rules)
    require_count("replications", replications, least=2)
    require_choice("controls", controls, *DID)
    require_choice("denoise", denoise, False, True)
    require_choice("trim", trim, False, True)
    require_share("level", level)
    settings, roles = _sorted_out(options | {"splits": splits})
    entries = chosen(methods, [controls], settings.adjust)
    panel = build_panel(data, outcome, unit, time, first_treated, **roles)
    lags = settings.outcome_lags
    least = max(periods_needed(panel, lags), *(entry.least_history for entry in entries))
    panel, cohorts = without_early_cohorts(panel, cohorts, min_history, least)
    panel, window = with_history(panel, cohorts, history)
    stages = assign_stages(panel, cohorts)
    untreated = untreated_part(panel, stages, window, longest_lag(lags))
    if "hidden" in rules:
        shortened = untreated.without_hidden_periods()
        check_lags(shortened.stages(stages.of_unit), lags)
    if any(entry.needs_distance for entry in entries):
        nobody_adopts = np.full(len(untreated.panel.units), len(untreated.starts))
        Problem(untreated.panel, untreated.stages(nobody_adopts), window, settings).check_memory()
    with after(panel.warnings):
        arguments = vars(settings) | roles | {"denoise": denoise, "trim": trim}
        trials = Trials(untreated, entries, arguments, level)
        draws = marked(_draws(trials, rules, replications, progress), panel.synthetic)
    if draws.dropna(subset="att")["se"].isna().any():
        raise PanelError(
            "The fake adopters are all in one cluster, and so are their donors, which gives no "
            "interval to check. Use a finer `cluster`, or leave it out."
        )
    warn(*panel.warnings)
    return Placebo(draws, describe(trials, panel, stages, rules), level, panel.warnings)


def _checked_rules(rules: Sequence[str] | str) -> list[str]:
    names = list(dict.fromkeys([rules] if isinstance(rules, str) else rules))
    valid = bool(names) and set(names) <= set(RULES)
    require("rules", rules, valid, f"one or more of {', '.join(map(repr, RULES))}")
    return names


def _sorted_out(options: Mapping[str, Any]) -> tuple[Settings, dict[str, Any]]:
    """The settings, and the arguments of `build_panel`."""
    known = [name for name in (*TUNING, *ROLES, *SAMPLE) if name != "folds"]
    for name, value in options.items():
        if name in ("folds", "distance") and value is not None:
            raise PanelError(f"A placebo cannot take `{name}`: it has its own units. Leave it out.")
        if name not in (*known, "folds", "distance"):
            raise PanelError(f"`{name}` is not an argument. {suggestion(name, known)}")
    settings = Settings(**{name: value for name, value in options.items() if name in TUNING})
    return settings, {
        name: value for name, value in options.items() if name not in (*TUNING, "distance")
    }


def _draws(trials: Trials, rules: Sequence[str], replications: int, progress: bool) -> pd.DataFrame:
    rows = []
    with progress_bar("Placebos", len(rules) * replications, progress) as advance:
        for rule, replication in product(rules, range(replications)):
            try:
                rows += list(trials.estimates(rule, replication))
            except PanelError as error:
                units = len(trials.untreated.panel.units)
                raise PanelError(
                    f"In a placebo on the {units:,} untreated units: {error}"
                ) from None
            advance(1)
    return pd.DataFrame(rows)
