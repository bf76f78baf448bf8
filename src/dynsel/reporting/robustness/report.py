"""What `leave_one_out` returns: each refit's effect, and how far the refits move it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from dynsel.errors import listing
from dynsel.panel.periods import Span, as_span
from dynsel.reporting.cells import Block, Estimate, Row, StandardError, Table, plain_text
from dynsel.reporting.robustness.tables import effect_name, estimator_notes
from dynsel.reporting.writing import Rendered
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.runtime.validation import require_count

if TYPE_CHECKING:  # Matplotlib is slow to import
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class LeaveOneOut:
    """The refits of `leave_one_out`. It prints as its `table`.

    Attributes
    ----------
    effects : pandas.DataFrame
        A row per refit, the largest change first. `left_out` names the cluster or the unit, which
        has so many `units` and `adopters`. Then come `att`, `se`, `ci_low`, `ci_high`, `p_value`,
        and the `change` from the whole sample's effect. A refit that was refused has no numbers,
        comes last, and has the reason in `refusal`.
    result : Result
        The estimate from the whole sample.
    warnings : tuple of str
        Those of that estimate, and one if any refit was refused.

    Examples
    --------
    >>> import dynsel
    >>> columns = "y", "unit", "year", "first_treated"
    >>> refits = dynsel.leave_one_out(dynsel.did, dynsel.example_panel(500), *columns, count=3)
    >>> len(refits.effects), refits.result.method
    (3, 'DiD (not yet treated)')
    """

    effects: pd.DataFrame
    result: Result
    whole: dict[str, float]  # the whole sample's effect, under the names that `effects` uses
    column: str  # that of the clusters, or of the units
    candidates: int  # how many could have been left out
    window: Span | None
    event_times: Span | None
    warnings: tuple[str, ...]

    def reading(self) -> str:
        """Say how far the refits move the effect, and whether any changes the conclusion.

        Returns
        -------
        str
            A few sentences, which are also in the table's note.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> refits = dynsel.leave_one_out(dynsel.did, dynsel.example_panel(500), *columns, count=3)
        >>> "The largest move" in refits.reading()
        True
        """
        estimated = self.effects.dropna(subset="att")
        refused = self.effects[self.effects["att"].isna()]
        sentences = []
        if len(estimated):
            sentences += [self._largest_move(estimated), self._conclusion(estimated)]
        if len(refused):
            names = listing(refused["left_out"])
            which = "The reason" if len(refused) == 1 else "The first one's reason"
            reason = refused["refusal"].iloc[0].replace("`", "")
            sentences += [
                f"There is no estimate without {self.column} {names}.",
                f"{which}: {reason}",
            ]
        return " ".join(filter(None, sentences))

    def table(self, count: int = 10) -> Rendered:
        """Tabulate the whole sample's effect, the refits that move it most, and any refusals.

        Parameters
        ----------
        count : int, default 10
            How many refits with an estimate to show. The table's frame and CSV file have them all.

        Returns
        -------
        Rendered
            A table that can be printed or saved, like that of `dynsel.table`.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> refits = dynsel.leave_one_out(dynsel.did, dynsel.example_panel(500), *columns, count=3)
        >>> refits.table().save("leave_one_out.tex")
        """
        require_count("count", count, least=1)
        is_refused = self.effects["att"].isna()
        shown = pd.concat([self.effects[~is_refused].head(count), self.effects[is_refused]])
        refits = [self._row(str(row["left_out"]), row) for row in shown.to_dict("records")]
        interval = f"{self.result.level * 100:g}%, from"
        table = Table(
            data=self.effects,
            label="leave_one_out",
            caption=f"{self.result.method}, leaving one out",
            alignment="lrrrrr",
            header=[["", "Estimate", "SE", interval, "to", "Change"]],
            blocks=[
                Block([self._row("Whole sample", self.whole)]),
                Block(refits, title=f"Without this {self.column}"),
            ],
            note=self._note(len(shown)),
        )
        return Rendered(table)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each refit's effect with its interval, against the whole sample's.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, instead of in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            It has a line for each of the 25 refits that move the effect most.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> refits = dynsel.leave_one_out(dynsel.did, dynsel.example_panel(500), *columns, count=3)
        >>> figure = refits.plot()
        """
        from dynsel.reporting.robustness.figure import leave_one_out_figure

        return leave_one_out_figure(self, interactive=True, ax=ax)

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table().to_html()

    @property
    def effect_name(self) -> str:
        """The name, for a sentence, of the effect that the refits follow."""
        if self.window is None:
            return effect_name(self.result, self.event_times)
        first, last = as_span(self.window, "A window")
        return f"the mean effect on {self.result.outcome} over event times {first} to {last}"

    @property
    def _digits(self) -> int:
        return decimals_of_effects(pd.DataFrame([self.whole]))

    def _row(self, label: str, effect: dict[Any, Any]) -> Row:
        digits = self._digits
        return [
            label,
            Estimate(effect["att"], digits),
            StandardError(effect["se"], digits),
            Estimate(effect["ci_low"], digits),
            Estimate(effect["ci_high"], digits),
            Estimate(effect["change"], digits) if "change" in effect else "",
        ]

    def _note(self, shown: int) -> str:
        refits = len(self.effects)
        which = f"each of its {refits:,} values"
        if refits < self.candidates:
            which = f"the {refits:,} of its {self.candidates:,} values that have the most influence"
        sentences = [
            f"Each row is {self.effect_name}. It was estimated again without one {self.column} at "
            f"a time, for {which}."
        ]
        if shown < refits:
            sentences.append("Only the largest changes are shown.")
        sentences.append(self.reading())
        if self.result.estimator.has_splits:
            sentences.append("Part of each change may be the noise of new sample splits.")
        return " ".join([*sentences, *estimator_notes(self.result)])

    def _largest_move(self, estimated: pd.DataFrame) -> str:
        before = plain_text(Estimate(self.whole["att"], self._digits))
        after = plain_text(Estimate(estimated["att"].iloc[0], self._digits))
        name = estimated["left_out"].iloc[0]
        return f"The largest move is from {before} to {after}, without {self.column} {name}."

    def _conclusion(self, estimated: pd.DataFrame) -> str:
        """Name the refits whose interval says otherwise about zero than the whole sample's."""
        if pd.isna(self.whole["se"]):
            return ""
        with_interval = estimated.dropna(subset="se")
        side = _side_of_zero(pd.DataFrame([self.whole])).iloc[0]
        others = with_interval.loc[_side_of_zero(with_interval) != side, "left_out"]
        verdict = {-1: "is below zero", 0: "holds zero", 1: "is above zero"}[side]
        if len(others):
            return f"The interval {verdict}, but not without {self.column} {listing(others)}."
        if len(with_interval) < len(self.effects):
            return f"The interval {verdict} in every refit that has one."
        return f"The interval {verdict} in every refit."


def _side_of_zero(effects: pd.DataFrame) -> pd.Series:
    """Return 1 for each interval above zero, -1 for each below, and 0 for each that holds it."""
    return (effects["ci_low"] > 0).astype(int) - (effects["ci_high"] < 0).astype(int)
