"""`dynsel.selection`: whether adoption follows past outcomes, and what that means for DiD."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import pandas as pd

from dynsel.errors import in_words, warn
from dynsel.estimators.sequential.entry import staged_panel
from dynsel.panel.build import build_panel
from dynsel.panel.columns import TableLike
from dynsel.panel.periods import Span
from dynsel.panel.roles import Dating, Names, names_in
from dynsel.reporting.cells import Block, Estimate, Row, StandardError, Table, errors_note
from dynsel.reporting.first_look.logits import TERMS, adoption_by_fifth, risk_sets, term_slopes
from dynsel.reporting.writing import Rendered
from dynsel.runtime.synthetic import marked
from dynsel.runtime.validation import require_choice, require_share

if TYPE_CHECKING:  # Matplotlib is slow to import
    from matplotlib.figure import Figure

_CAUTION = (
    "A flat slope does not prove that DiD is right, and choosing an estimator by this test "
    "distorts its interval."
)
# For each term: who adopts if its slope is positive, who if it is negative, and what follows.
_MEANINGS = {
    "shock": (
        "Units adopt after a rise in their outcome",
        "Units adopt after a fall in their outcome",
        "DiD is biased unless such shocks last for ever",
    ),
    "trend": (
        "Units with a higher trend adopt sooner",
        "Units with a lower trend adopt sooner",
        "DiD is biased if that trend goes on",
    ),
    "level": (
        "Units with a higher level adopt sooner",
        "Units with a lower level adopt sooner",
        "that is harmless to DiD, if trends are parallel",
    ),
}
_LAST_ALONE = (
    "Adoption follows the last outcome, but the data cannot say whether through its lasting level, "
    "which is harmless to DiD, or through a passing shock, which is not."
)


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The logits of `dynsel.selection`. It prints as its `summary`.

    Attributes
    ----------
    slopes : DataFrame
        A row for each `term`, with its `slope`, `se`, `ci_low`, `ci_high` and `p_value`. A slope is
        the change in the log odds of adoption for one standard deviation of the term.
    fifths : DataFrame
        For each `term` and each `fifth` of it, from the lowest: the `adopters`, and the number
        `expected` if every unit at risk in a stage had the same chance.
    level : float
        The confidence level.
    warnings : tuple of str
        The warnings that `selection` gave.
    """

    slopes: pd.DataFrame
    fifths: pd.DataFrame
    level: float
    method_note: str  # how the logits were fitted, and on whom
    warnings: tuple[str, ...]

    def reading(self) -> str:
        """Say in plain words what adoption follows, and what that means for DiD.

        Returns
        -------
        str
            A paragraph that can go under the table of slopes.
        """
        rows = self.slopes.set_index("term")
        followed = rows["p_value"] < 1 - self.level
        sentences = []
        for term, (if_positive, if_negative, meaning) in _MEANINGS.items():
            if followed[term]:
                finding = if_positive if rows["slope"][term] > 0 else if_negative
                sentences.append(f"{finding}: {meaning}.")
        if followed["last"] and not sentences:
            sentences.append(_LAST_ALONE)
        tested = rows["p_value"].notna()
        if flat := [f"the {term}" for term in _MEANINGS if tested[term] and not followed[term]]:
            sentences.append(
                f"At the {100 * (1 - self.level):g}% level, there is no sign that adoption follows "
                f"{in_words(flat).replace(' and ', ' or ')}."
            )
        if not tested.all():
            sentences.append(f"There is no test of {in_words(map(repr, rows.index[~tested]))}.")
        return " ".join([*sentences, _CAUTION])

    def table(self) -> Rendered:
        """Tabulate the slopes, with the method and the reading in the note.

        Returns
        -------
        Rendered
            A table like that of `dynsel.table`, whose numbers are `slopes`.
        """
        return self._table(f"{self.method_note} {self.reading()}")

    def plot(self) -> "Figure":
        """Draw the slopes, and how often the units in each fifth of a term adopt.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from dynsel.reporting.first_look.figures import selection_figure

        return selection_figure(self, interactive=True)

    def summary(self) -> str:
        """Report the slopes, their reading and any warnings, as text.

        Returns
        -------
        str
            The text that printing the result shows.
        """
        parts = [str(self._table(self.method_note)), textwrap.fill(self.reading(), 100)]
        return "\n\n".join([*parts, *(f"Warning: {message}" for message in self.warnings)])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.table().to_html()

    def _table(self, note: str) -> Rendered:
        rows: list[Row] = [
            [
                row["term"].capitalize(),
                TERMS[row["term"]],
                Estimate(row["slope"], 3, row["p_value"]),
                StandardError(row["se"], 3),
                "<0.001" if row["p_value"] < 0.001 else Estimate(row["p_value"], 3),
            ]
            for row in self.slopes.to_dict("records")
        ]
        table = Table(
            data=self.slopes,
            label="selection",
            caption="Does adoption follow past outcomes?",
            alignment="llccr",
            header=[["Term", "Definition", "Slope", "SE", "p-value"]],
            blocks=[Block(rows)],
            note=note,
        )
        return Rendered(table)


def selection(
    data: TableLike,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    cohorts: Sequence[Span] | None = None,
    weights: str | None = None,
    history: Span | None = None,
    covariates: Names = None,
    categorical: Names = None,
    cluster: Names = None,
    level: float = 0.95,
    small_sample: bool | None = None,
    missing: Literal["drop", "keep"] = "drop",
    anticipation: int = 0,
    progress: bool = True,
    covariate_lags: Dating = None,
    min_history: int | None = None,
) -> Selection:
    """Test whether adoption follows past outcomes, as the paper's Table 5 does for its panel.

    There is a row for each unit at risk at each cohort's start. Four terms describe its past: the
    `last` outcome, the `level`, the `shock` and the `trend`. Each has a logit of its own, with an
    intercept for each cohort. The units are those that `sequential` uses.

    Parameters
    ----------
    data, outcome, unit, time, first_treated, treated
        The panel, as in `sequential`.
    cohorts, history, anticipation, min_history : optional
        As in `sequential`. A unit's past runs from the history's first period to a cohort's start.
    weights : str, optional
        A column of unit weights. The logits are unweighted, but a unit of weight 0 takes no part.
    covariates, categorical, covariate_lags : optional
        Further regressors for every logit, read as in `sequential`.
    cluster : str or list of str, optional
        The clusters for the standard errors. By default each unit is its own.
    level : float, default 0.95
        The confidence level, of the intervals and of the reading.
    small_sample : bool, optional
        Correct for few adopters or clusters. On unless False.
    missing : {"drop", "keep"}, default "drop"
        With "keep", the gaps in a unit's past are filled as `sequential` fills them.
    progress : bool, default True
        Show a progress bar in a long run, if standard error is a terminal.

    Returns
    -------
    Selection
        With the `slopes`, their `reading`, a `table` and a `plot`.

    Raises
    ------
    PanelError
        If the data or the settings cannot be used.

    Examples
    --------
    >>> import dynsel
    >>> found = dynsel.selection(dynsel.example_panel(), "y", "unit", "year", "first_treated")
    >>> found.slopes["term"].tolist()
    ['last', 'level', 'shock', 'trend']
    >>> "DiD is biased" in found.reading()
    True
    """
    require_share("level", level)
    require_choice("small_sample", small_sample, None, False, True)
    panel = build_panel(
        data,
        outcome,
        unit,
        time,
        first_treated,
        treated=treated,
        weights=weights,
        cluster=cluster,
        covariates=covariates,
        categorical=categorical,
        covariate_lags=covariate_lags,
        missing=missing,
        anticipation=anticipation,
    )
    staged = staged_panel(panel, cohorts, history, min_history)
    rows, controls = risk_sets(staged)
    corrected = small_sample is not False
    slopes, doubts = term_slopes(rows, controls, level, corrected, progress)
    found = Selection(
        slopes=marked(slopes, panel.synthetic),
        fifths=marked(adoption_by_fifth(rows), panel.synthetic),
        level=level,
        method_note=_method_note(rows, names_in(covariates), names_in(cluster), corrected),
        warnings=(*staged.panel.warnings, *doubts),
    )
    warn(*found.warnings)
    return found


def _method_note(
    rows: pd.DataFrame, covariates: list[str], cluster: list[str], corrected: bool
) -> str:
    """Describe the logits and their sample, for the table's note."""
    controls = f", and controls for {in_words(map(str, covariates))}" if covariates else ""
    clusters = in_words(map(str, cluster or ["unit"]))
    correction = ", with our small-sample correction" if corrected else ""
    sentences = [
        f"Each row is an unweighted logit of adoption, with an intercept per cohort{controls}.",
        "The recent mean is of up to three outcomes before the last.",
        "A slope is the change in log odds for one standard deviation among the units at risk.",
        f"Of {rows['unit'].nunique():,} units, {rows['adopts'].sum():,} adopt.",
        f"Errors are clustered by {clusters}{correction}.",
        errors_note(stars=True),
    ]
    if filled := rows.loc[rows["has_gaps"], "unit"].nunique():
        sentences.insert(-2, f"The past of {filled:,} has gaps, which are filled by prediction.")
    return " ".join(sentences)
