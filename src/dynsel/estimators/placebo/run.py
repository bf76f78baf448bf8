"""`dynsel.placebo`: from a user's table to the report."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, about, after, suggestion, warn
from dynsel.estimators.paper.coordinates import check_lags
from dynsel.estimators.paper.problem import Problem
from dynsel.estimators.paper.settings import TUNING, Settings, longest_lag
from dynsel.estimators.placebo.defaults import DEFAULT_RULES, METHODS, REPLICATIONS, RULES, SPLITS
from dynsel.estimators.placebo.report import Placebo, describe
from dynsel.estimators.placebo.samples import RealSample, SampleRules, real_samples
from dynsel.estimators.placebo.trial import Trials
from dynsel.estimators.placebo.untreated import Untreated, untreated_part
from dynsel.estimators.registry import chosen
from dynsel.panel.build import build_panel
from dynsel.panel.frames import Table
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
    rules by which it draws them, and cannot prove the real estimate right. Each estimator
    starts from the units that its real estimate would keep.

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
    sample_rules = SampleRules(cohorts, history, min_history, settings.outcome_lags)
    samples = real_samples(panel, entries, sample_rules)
    warnings = tuple(dict.fromkeys(text for each in samples for text in each.panel.warnings))
    arguments = vars(settings) | roles | {"denoise": denoise, "trim": trim}
    trials = [
        Trials(_checked_untreated(each, settings, rules), each.entries, arguments, level)
        for each in samples
    ]
    with after(warnings):
        labels = [entry.label(arguments) for entry in entries]
        draws = marked(_draws(trials, labels, rules, replications, progress), panel.synthetic)
    if draws.dropna(subset="att")["se"].isna().any():
        raise PanelError(
            "The fake adopters are all in one cluster, and so are their donors, which gives no "
            "interval to check. Use a finer `cluster`, or leave it out."
        )
    warn(*warnings)
    return Placebo(draws, describe(trials, samples, rules), level, warnings)


def _checked_untreated(sample: RealSample, settings: Settings, rules: Sequence[str]) -> Untreated:
    """Take a sample's untreated part, if it has room for the lags and memory for the distance."""
    matches = any(entry.needs_distance for entry in sample.entries)
    lags = settings.outcome_lags if matches else 1
    untreated = untreated_part(
        sample.panel, sample.stages, sample.history, longest_lag(lags), sample.outcomes_to_enter
    )
    nobody_adopts = np.full(len(untreated.panel.units), len(untreated.starts))
    if "hidden" in rules:
        check_lags(untreated.without_hidden_periods().stages(nobody_adopts), lags)
    if matches:
        stages = untreated.stages(nobody_adopts)
        Problem(untreated.panel, stages, sample.history, settings).check_memory()
    return untreated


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
                with about(
                    f"In a placebo on the {len(each.untreated.panel.units):,} untreated units"
                ):
                    found += each.estimates(rule, replication)
            rows += sorted(found, key=lambda row: labels.index(row["estimator"]))
            advance(1)
    return pd.DataFrame(rows)
