"""The table of overlap."""

from dynsel.exhibits.latex import Table, escape, row
from dynsel.results import Result
from dynsel.summary import OVERLAP_NOTE, balance_verdict, overlap_display


def overlap_table(result: Result) -> Table:
    shown = overlap_display(result)
    return Table(
        data=result.overlap(),
        label="overlap",
        caption="Overlap by cohort",
        alignment="l" + "r" * (shown.shape[1] - 1),
        header=[row(*(escape(name.capitalize()) for name in shown))],
        body=[row(*("{" + escape(cell) + "}" for cell in cells)) for cells in shown.to_numpy()],
        note=f"{OVERLAP_NOTE} History balance: {balance_verdict(result).replace('`', '')}",
        compact=True,
    )
