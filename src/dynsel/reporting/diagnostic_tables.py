"""The tables of overlap, and of DiD's estimates before treatment."""

from dynsel.reporting.cells import Block, Estimate, Row, StandardError, Table
from dynsel.reporting.naming import adjustment_notes
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.results.summary import (
    balance_verdict,
    overlap_display,
    overlap_note,
    pre_treatment_verdict,
)


def overlap_table(result: Result) -> Table:
    """It leaves the top unit's id to the CSV file: ids can be of any length, and any alphabet."""
    shown = overlap_display(result).drop(columns="top unit")
    shown = shown.rename(columns={"its share": "top share"})
    words = [name.capitalize().rpartition(" ") for name in shown]  # on two lines, to fit a page
    balance = f" History balance: {balance_verdict(result)}" if result.has("balance") else ""
    return Table(
        data=result.overlap(),
        label="overlap",
        caption="Overlap by cohort" + (f": {result.method}" if result.estimator.is_ours else ""),
        alignment="l" + "r" * (shown.shape[1] - 1),
        header=[[first for first, _, _ in words], [last for _, _, last in words]],
        blocks=[Block(shown.to_numpy().tolist())],
        note=overlap_note(result) + balance.replace("`", ""),
        compact=True,
    )


def pre_treatment_table(result: Result, outcome_label: str) -> Table:
    path = result.pre_treatment(by_event_time=True)
    digits = decimals_of_effects(path)
    rows: list[Row] = [
        [
            Estimate(row["event_time"], 0),
            Estimate(row["att"], digits),
            StandardError(row["se"], digits),
            *(Estimate(row[edge], digits) for edge in ("band_low", "band_high")),
        ]
        for row in path.to_dict("records")
    ]
    return Table(
        data=path,
        label="pre_treatment",
        caption=f"{result.method}, before treatment",
        alignment="rrrrr",
        header=[["Event time", "Estimate", "SE", "Band, from", "to"]],
        blocks=[Block(rows)],
        note=f"Each row is the adopters' change in {outcome_label} from the period before, minus "
        "that of their controls. Under parallel trends all are zero. The cohorts count by their "
        f"size, and the {result.level * 100:g}% band covers all the rows at once. "
        + " ".join([*adjustment_notes({result.method: result}), pre_treatment_verdict(result)]),
        compact=True,
    )
