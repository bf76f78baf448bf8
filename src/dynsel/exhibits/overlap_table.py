"""The table of overlap."""

from dynsel.exhibits.cells import Block, Table
from dynsel.results.result import Result
from dynsel.results.summary import balance_verdict, overlap_display, overlap_note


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
