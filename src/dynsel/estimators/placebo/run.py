"""`dynsel.placebo`: from a user's table to the report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, errors_about, errors_with_warnings, suggestion, warn
from dynsel.estimators.did.callaway_santanna import Controls
from dynsel.estimators.paper.kernels import check_lags
from dynsel.estimators.paper.run import Problem
from dynsel.estimators.paper.settings import TUNING, Settings, longest_lag
from dynsel.estimators.placebo.defaults import (
    DEFAULT_RULES,
    METHODS,
    REPLICATIONS,
    RULES,
    SPLITS,
    RuleName,
)
from dynsel.estimators.placebo.report import Placebo, design_in_words
from dynsel.estimators.placebo.trial import Trials
from dynsel.estimators.placebo.untreated import RealSample, Untreated, real_samples, untreated_part
from dynsel.estimators.registry import chosen
from dynsel.panel.build import build_panel
from dynsel.panel.columns import TableLike
from dynsel.panel.history import Cohorts
from dynsel.panel.periods import Span
from dynsel.panel.roles import ROLES, SAMPLE
from dynsel.results.methods import DID
from dynsel.runtime.logs import progress_bar
from dynsel.runtime.synthetic import marked
from dynsel.runtime.validation import require, require_choice, require_count, require_share


def placebo(
    data: TableLike,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    # The fake adoptions
    rules: Sequence[RuleName] | RuleName = DEFAULT_RULES,
    replications: int = REPLICATIONS,
    # The estimators
    methods: Sequence[str] | str = METHODS,
    splits: int = SPLITS,
    denoise: bool = False,
    trim: bool = False,
    controls: Controls = "not_yet_treated",
    # The sample
    cohorts: Cohorts = None,
    history: Span | None = None,
    min_history: int | None = None,
    # The rest
    level: float = 0.95,
    progress: bool = True,
    **options: Any,
) -> Placebo:
    """Measure how each estimator does on this panel's untreated outcomes.

    It draws fake adoptions shaped like the real ones, whose true effect is zero. Each estimator
    starts from the units that its real estimate would keep. The placebo tests only the rules by
    which it draws, and cannot prove the real estimate right.

    Parameters
    ----------
    data : DataFrame
        A long table, with one row per unit and period: of pandas, polars or Arrow.
    outcome, unit, time : str
        Column names. Periods are whole numbers or dates.
    first_treated : str, optional
        The column with the real adoption period: empty, 0 or infinite if never.
    rules : str or list of str, default ("random", "level", "dip", "both")
        Who tends to adopt: anyone ("random"), units with high outcomes ("level"), those below their
        own usual level ("dip"), or "both". Also those that have just fallen ("shock"), those that
        were high in periods that no estimator sees ("hidden"), or a few at the top ("rare").
    replications : int, default 100
        The number of fake adoptions under each rule.
    methods : str or list of str, default ("paper", "adjusted", "did")
        The estimators: any of those three, and "sequential".
    splits : int, default 5
        The sample splits in each estimate by the paper's or the adjusted estimator.
    denoise : bool, default False
        For those two, as in `estimate`.
    trim : bool, default False
        For the sequential estimator, as in `sequential`.
    controls : {"not_yet_treated", "never_treated"}, default "not_yet_treated"
        DiD's control group, as in `did`.
    cohorts : list of (first, last), optional
        Ranges of adoption periods to pool. By default each period is a cohort.
    history : (first, last), optional
        The periods of the history. By default, all before the first cohort.
    min_history : int, optional
        Leave out the cohorts that have fewer periods before them.
    level : float, default 0.95
        The confidence level of the intervals whose coverage is measured.
    progress : bool, default True
        Show a progress bar, if standard error is a terminal.
    **options
        Any other argument of `estimate`, except `folds`, `distance` and `history_check`. `seed`
        also draws the adoptions, and `adjust` adds the adjusted estimator if `methods` lacks it.
        DiD does not use `covariates`: give its own as `did_covariates`.

    Returns
    -------
    Placebo
        Its `table` has a row per `rule` and `estimator`, with `bias`, `rmse`, `mean_se` and
        `coverage`.

    Raises
    ------
    PanelError
        If the data or the settings cannot be used, or too little of the panel is untreated.

    Examples
    --------
    >>> import dynsel
    >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
    >>> methods = ["sequential", "did"]
    >>> fakes = dynsel.placebo(*panel, methods=methods, rules="dip", replications=9)
    >>> fakes.table["coverage"].gt(0.5).tolist()
    [True, False]
    """
    rule_names = _checked_rules(rules)
    require_count("replications", replications, least=2)
    require_choice("controls", controls, *DID)
    require_choice("denoise", denoise, False, True)
    require_choice("trim", trim, False, True)
    require_share("level", level)
    settings, panel_options = _split_options(options | {"splits": splits})
    entries = chosen(methods, [controls], settings.adjust)
    panel = build_panel(data, outcome, unit, time, first_treated, **panel_options)

    samples = real_samples(panel, entries, cohorts, history, min_history, settings.outcome_lags)
    warnings = tuple(dict.fromkeys(text for sample in samples for text in sample.panel.warnings))
    arguments = vars(settings) | panel_options | {"denoise": denoise, "trim": trim}
    trials = [
        Trials(_checked_untreated(sample, settings, rule_names), sample.entries, arguments, level)
        for sample in samples
    ]
    labels = [entry.label(arguments) for entry in entries]
    with errors_with_warnings(warnings):
        draws = marked(_draws(trials, labels, rule_names, replications, progress), panel.synthetic)
    if draws.dropna(subset="att")["se"].isna().any():
        raise PanelError(
            "The fake adopters are all in one cluster, and so are their donors, which gives no "
            "interval to check. Use a finer `cluster`, or leave it out."
        )
    warn(*warnings)
    return Placebo(draws, design_in_words(trials, samples, rule_names), level, warnings)


def _checked_untreated(sample: RealSample, settings: Settings, rules: Sequence[str]) -> Untreated:
    """Return a sample's untreated part. Raise if the lags or the distance would not fit."""
    has_matching = any(entry.needs_distance for entry in sample.entries)
    lags = settings.outcome_lags if has_matching else 1
    untreated = untreated_part(
        sample.panel, sample.stages, sample.history, longest_lag(lags), sample.outcomes_to_enter
    )
    nobody_adopts = np.full(len(untreated.panel.units), len(untreated.starts))
    if "hidden" in rules:
        check_lags(untreated.without_hidden_periods().stages(nobody_adopts), lags)
    if has_matching:
        stages = untreated.stages(nobody_adopts)
        Problem(untreated.panel, stages, sample.history, settings).check_memory()
    return untreated


def _checked_rules(rules: Sequence[str] | str) -> list[str]:
    names = list(dict.fromkeys([rules] if isinstance(rules, str) else rules))
    valid = bool(names) and set(names) <= set(RULES)
    require("rules", rules, valid, f"one or more of {', '.join(map(repr, RULES))}")
    return names


def _split_options(options: Mapping[str, Any]) -> tuple[Settings, dict[str, Any]]:
    """Split the further options into the matching's settings and `build_panel`'s arguments."""
    known = [name for name in (*TUNING, *ROLES, *SAMPLE) if name != "folds"]
    for name, value in options.items():
        if name in ("folds", "distance") and value is not None:
            raise PanelError(f"A placebo cannot take `{name}`: it has its own units. Leave it out.")
        if name not in (*known, "folds", "distance"):
            raise PanelError(f"`{name}` is not an argument. {suggestion(name, known)}")
    tuning = {name: value for name, value in options.items() if name in TUNING}
    others = {name: value for name, value in options.items() if name not in (*TUNING, "distance")}
    return Settings(**tuning), others


def _draws(
    trials: Sequence[Trials],
    labels: list[str],
    rules: Sequence[str],
    replications: int,
    progress: bool,
) -> pd.DataFrame:
    """Run every replication. Each has a row per estimator, in the order of their `labels`."""
    rows = []
    with progress_bar("Placebos", len(rules) * replications, progress) as advance:
        for rule, replication in product(rules, range(replications)):
            found: list[dict[str, Any]] = []
            for each in trials:
                units = len(each.untreated.panel.units)
                with errors_about(f"In a placebo on the {units:,} untreated units"):
                    found += each.estimates(rule, replication)
            rows += sorted(found, key=lambda row: labels.index(row["estimator"]))
            advance(1)
    return pd.DataFrame(rows)
