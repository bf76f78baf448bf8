"""What a placebo returns, and its design in words."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from dynsel.errors import in_words, listing
from dynsel.estimators.placebo.defaults import RULES, AdoptionRule
from dynsel.estimators.placebo.performance import CAVEAT, SUPPORT_NOTES, as_text, performance
from dynsel.estimators.placebo.trial import Trials
from dynsel.estimators.placebo.untreated import RealSample, Untreated
from dynsel.results.specification import covariate_notes, specified
from dynsel.results.summary import WIDTH
from dynsel.runtime.synthetic import is_synthetic, prefixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Placebo:
    """How each estimator did over fake adoptions with no effect, as `placebo` returns it.

    It prints as its `summary`.

    Attributes
    ----------
    draws : DataFrame
        A row per `rule`, `replication` and `estimator`, with the overall effect's `att`, `se`,
        `ci_low` and `ci_high`.
    design : str
        The fake adoptions and the estimators' settings, in words.
    level : float
        The intervals' confidence level.
    warnings : tuple of str
        The warnings about the real panel, such as the units that were left out.

    Examples
    --------
    >>> import dynsel
    >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
    >>> fakes = dynsel.placebo(*panel, methods="did", rules=["random", "dip"], replications=3)
    >>> len(fakes.draws)
    6
    >>> fakes.table["rule"].tolist()
    ['random', 'dip']
    """

    draws: pd.DataFrame
    design: str
    level: float
    warnings: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """Tabulate each estimator's errors under each rule.

        Returns
        -------
        DataFrame
            A row per `rule` and `estimator`, with `replications`, `bias`, `rmse`, `mean_se` and
            `coverage`. The last four have their Monte Carlo errors in `bias_mcse` and so on. The
            sequential estimator adds `warned` and `missed_unwarned`, or with `trim`,
            `trimmed_share`.
        """
        return performance(self.draws)

    def note(self) -> str:
        """Write the note that goes under the table."""
        count = self.draws["replication"].nunique()
        level = f"{self.level * 100:g}%"
        support = "".join(f" {note}" for name, note in SUPPORT_NOTES.items() if name in self.draws)
        return (
            f"The overall effect, whose true value is zero, over {count} fake adoptions under each "
            f"rule. Coverage is that of {level} intervals, and Monte Carlo standard errors are in "
            f"parentheses.{support} {self.design} {CAVEAT}"
        )

    def summary(self) -> str:
        """Write out the table, the design of the fake adoptions and any warnings.

        Returns
        -------
        str
            The text that a `Placebo` prints.
        """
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
        """Draw each estimator's bias, RMSE, mean standard error and coverage, under each rule.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each of the four, with bars of two Monte Carlo errors each way.
        """
        from dynsel.estimators.placebo.plot import placebo_figure

        return placebo_figure(self.table, self.level, interactive=True)

    def __repr__(self) -> str:
        return self.summary()


def design_in_words(
    trials: Sequence[Trials], samples: Sequence[RealSample], rules: Sequence[str]
) -> str:
    """Describe the fake adoptions and the settings. Each of the `samples` has its own `trials`."""
    entries = [entry for each in trials for entry in each.entries]
    together = replace(trials[0], entries=entries)
    shared = [_settings_sentence(together), *_covariate_sentences(together)]
    pairs = zip(trials, samples, strict=True)
    designs = [_adoptions_in_words(each.untreated, sample, rules) for each, sample in pairs]
    if len(designs) == 1:
        return " ".join([f"The {designs[0]}", *shared])
    sentences = ["The estimators keep different units, and each sample has its own fake adoptions."]
    for sample, design in zip(samples, designs, strict=True):
        names = in_words(entry.label(together.arguments) for entry in sample.entries)
        sentences.append(f"For {names}, the {design}")
    return " ".join([*sentences, *shared])


def _adoptions_in_words(untreated: Untreated, sample: RealSample, rules: Sequence[str]) -> str:
    """Describe one sample's fake adoptions, in sentences that lack their opening "The"."""
    panel = untreated.panel
    span_name = panel.calendar.span_name
    units = len(panel.units)
    real_units = len(sample.panel.units)
    text = (
        f"adoptions fall on the {units:,} of {real_units:,} units that are untreated throughout "
        f"{span_name(panel.periods[0], panel.periods[-1])}"
    )
    if units < real_units:
        text += ", so errors are larger than on the whole panel"

    spans = map(span_name, panel.periods[untreated.starts], panel.periods[untreated.ends])
    groups = "whole clusters" if untreated.whole_clusters else "units"
    text += f". The cohorts {listing(spans)} get {untreated.sizes().sum():,} {groups} in all"
    text += ", in the real cohorts' shares"
    if moved := sample.stages.starts[0] - untreated.starts[0]:
        text += f", {moved} periods earlier"
    text += "."
    if untreated.entry is not None:
        text += " A unit adopts only once it has entered."
    return text + "".join(_departure(untreated, RULES[rule]) for rule in rules)


def _departure(untreated: Untreated, rule: AdoptionRule) -> str:
    """Say how a rule's adoptions differ from that description, if they do."""
    if rule.share:
        return f" Under '{rule.label}', only {untreated.sizes(rule.share).sum():,} adopt."
    if "hidden" in rule.slopes:
        hidden = untreated.hidden_periods
        return f" Under '{rule.label}', no estimator sees the history's first {hidden} periods."
    return ""


def _covariate_sentences(trials: Trials) -> Iterator[str]:
    """Say which covariates each estimator uses."""
    specifications = {
        entry.method.label: specified(entry.method.key, entry.arguments(trials.arguments))
        for entry in trials.entries
    }
    return covariate_notes(specifications)


def _settings_sentence(trials: Trials) -> str:
    """Say how many splits are averaged, and which estimators have the small-sample correction."""
    entries = trials.entries
    asked = trials.arguments["small_sample"]
    corrected = [
        entry.method.name for entry in entries if (entry.corrects if asked is None else asked)
    ]
    if len(corrected) == len(entries):
        who = "all have"
    elif len(corrected) > 1:
        who = f"only the {in_words(corrected)} estimators have"
    elif corrected:
        who = f"only the {corrected[0]} estimator has"
    else:
        who = "none has"
    methods = [entry.method for entry in entries]
    if not any(method.has_splits for method in methods):
        return f"Of the estimators, {who} the small-sample correction."
    all_split = all(method.has_splits or method.is_benchmark for method in methods)
    each = "Each estimate" if all_split else "Each matching estimate"
    splits = trials.arguments["splits"]
    return f"{each} averages {splits} splits, and {who} the small-sample correction."
