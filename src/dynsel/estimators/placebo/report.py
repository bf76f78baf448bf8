"""What a placebo returns."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from dynsel.errors import in_words, listing
from dynsel.estimators.placebo.defaults import RULES, Rule
from dynsel.estimators.placebo.performance import CAVEAT, SUPPORT_NOTES, as_text, performance
from dynsel.estimators.placebo.samples import RealSample
from dynsel.estimators.placebo.trial import Trials
from dynsel.estimators.placebo.untreated import Untreated
from dynsel.results.specification import covariate_notes, specified
from dynsel.results.summary import WIDTH
from dynsel.runtime.synthetic import is_synthetic, prefixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Placebo:
    draws: pd.DataFrame  # a row per rule, replication and estimator: att, se, ci_low, ci_high
    design: str  # the fake adoptions, in words
    level: float
    warnings: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """Per rule and estimator: bias, rmse, mean_se and coverage, each with its `_mcse`."""
        return performance(self.draws)

    def note(self) -> str:
        count, level = self.draws["replication"].nunique(), f"{self.level * 100:g}%"
        support = "".join(f" {note}" for name, note in SUPPORT_NOTES.items() if name in self.draws)
        return (
            f"The overall effect, whose true value is zero, over {count} fake adoptions under each "
            f"rule. Coverage is that of {level} intervals, and Monte Carlo standard errors are in "
            f"parentheses.{support} {self.design} {CAVEAT}"
        )

    def summary(self) -> str:
        """That table, the design of the fake adoptions and any warnings, as text."""
        table = self.table
        rules = table["rule"].map(lambda rule: RULES[rule].label)
        shown = as_text(table).set_axis([rules.rename(None), table["estimator"].rename(None)])
        title = prefixed("Placebo", is_synthetic(table))
        lines = [line.rstrip() for line in shown.to_string().splitlines()]
        parts = [
            "\n".join([title, *lines]),
            textwrap.fill(self.note(), WIDTH, break_on_hyphens=False),
        ]
        return "\n\n".join([*parts, *(f"Warning: {message}" for message in self.warnings)])

    def plot(self) -> "Figure":
        """Each estimator's bias, RMSE, mean standard error and coverage, under each rule."""
        from dynsel.estimators.placebo.plot import placebo_figure

        return placebo_figure(self.table, self.level, interactive=True)

    def __repr__(self) -> str:
        return self.summary()


def describe(trials: Sequence[Trials], samples: Sequence[RealSample], rules: Sequence[str]) -> str:
    """Put the fake adoptions in words. There are `trials` for each of the `samples`."""
    entries = [entry for each in trials for entry in each.entries]
    together = replace(trials[0], entries=entries)
    shared = [_settings(together), *_covariates(together)]
    pairs = zip(trials, samples, strict=True)
    designs = [_design(each.untreated, sample, rules) for each, sample in pairs]
    if len(designs) == 1:
        return " ".join([f"The {designs[0]}", *shared])
    sentences = ["The estimators keep different units, and each sample has its own fake adoptions."]
    for sample, design in zip(samples, designs, strict=True):
        names = in_words(entry.label(together.arguments) for entry in sample.entries)
        sentences.append(f"For {names}, the {design}")
    return " ".join([*sentences, *shared])


def _design(untreated: Untreated, sample: RealSample, rules: Sequence[str]) -> str:
    real = sample.panel
    stages = sample.stages
    panel, names = untreated.panel, untreated.panel.calendar.span_name
    cohorts = listing(map(names, panel.periods[untreated.starts], panel.periods[untreated.ends]))
    groups = "whole clusters" if untreated.whole_clusters else "units"
    moved, fewer = stages.starts[0] - untreated.starts[0], len(panel.units) < len(real.units)
    return (
        f"adoptions fall on the {len(panel.units):,} of {len(real.units):,} units that are "
        f"untreated throughout {names(*panel.periods[[0, -1]])}"
        + (", so errors are larger than on the whole panel" if fewer else "")
        + f". The cohorts {cohorts} get {untreated.sizes().sum():,} {groups} in all, in the real "
        + (f"cohorts' shares, {moved} periods earlier" if moved else "cohorts' shares")
        + ("." if untreated.entry is None else ". A unit adopts only once it has entered.")
        + "".join(_departures(untreated, RULES[rule]) for rule in rules)
    )


def _departures(untreated: Untreated, rule: Rule) -> str:
    """A sentence on how a rule's adoptions differ from that description, if they do."""
    if rule.share:
        return f" Under '{rule.label}', only {untreated.sizes(rule.share).sum():,} adopt."
    if "hidden" in rule.slopes:
        hidden = untreated.hidden_periods
        return f" Under '{rule.label}', no estimator sees the history's first {hidden} periods."
    return ""


def _covariates(trials: Trials) -> Iterator[str]:
    used = {e.method.label: (e.method.key, e.arguments(trials.arguments)) for e in trials.entries}
    return covariate_notes({label: specified(*each) for label, each in used.items()})


def _settings(trials: Trials) -> str:
    """A sentence on the splits, and on which estimators have the small-sample correction."""
    entries, wanted = trials.entries, trials.arguments["small_sample"]
    names = [e.method.name for e in entries if (e.corrects if wanted is None else wanted)]
    if len(names) == len(entries):
        who = "all have"
    elif len(names) > 1:
        who = f"only the {in_words(names)} estimators have"
    else:
        who = f"only the {names[0]} estimator has" if names else "none has"
    if not any(entry.method.has_splits for entry in entries):
        return f"Of the estimators, {who} the small-sample correction."
    splitless = any(not (e.method.has_splits or e.method.is_benchmark) for e in entries)
    each = "Each matching estimate" if splitless else "Each estimate"
    splits = trials.arguments["splits"]
    return f"{each} averages {splits} splits, and {who} the small-sample correction."
