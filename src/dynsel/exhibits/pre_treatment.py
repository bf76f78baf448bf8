"""The table of DiD's estimates before treatment."""

from dynsel.exhibits.adjustments import adjustment_notes
from dynsel.exhibits.cells import Block, Estimate, Row, StandardError, Table
from dynsel.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.results.summary import pre_treatment_verdict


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
