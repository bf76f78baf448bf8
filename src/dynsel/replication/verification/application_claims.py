"""The claims of the paper's section 8, on family planning grants and fertility.

"Significant" is taken to mean 5%, the level of the paper's intervals, and "not significant" that
a coefficient has no star. The numbers go by their names in config/paper/application.csv.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import NormalDist
from typing import Any

import pandas as pd

from dynsel.panel.periods import span_label
from dynsel.replication.study.specifications import PAPER_COHORTS, PAPER_WINDOWS
from dynsel.replication.verification.claims import Claim, Condition, judge_claim
from dynsel.replication.verification.tally import DIFFERS, NOT_CHECKED, OTHER_SOURCES, SIMULATED
from dynsel.results.methods import DID
from dynsel.results.result import Result
from dynsel.results.storage import load

AT_5_PERCENT = NormalDist().inv_cdf(0.975)
AT_10_PERCENT = NormalDist().inv_cdf(0.95)

GROUPS = {first: span_label(first, last) for first, last in PAPER_COHORTS}
EARLY, MIDDLE, LATE = GROUPS.values()
HORIZONS = [f"horizons {span_label(*window)}" for window in PAPER_WINDOWS]
SHORT_HISTORY = "Proposed with 1946–64"


def judge_application_claims(
    verdicts: pd.DataFrame, files: Mapping[str, str | Path]
) -> Iterator[dict[str, Any]]:
    """Judge each claim wherever the `verdicts` on single numbers have checked its table.

    So stand-in data, or settings that are not the paper's, leave a claim unchecked too. `files`
    are the saved results "proposed", "history_1946" and DiD's, by its control group.
    """
    rows = verdicts[~verdicts["exhibit"].isin(SIMULATED)].set_index("quantity")
    paper = rows["printed"]
    facts = rows.loc[rows["exhibit"] == "Source files", "status"]
    caveat = f" {OTHER_SOURCES}" if (facts == DIFFERS).any() else ""

    logits = None
    if not (basis := _why_unchecked(rows, "Table 5")):
        logits = rows["ours"]
        basis = f"Judged on this run's logits, as the verdicts read them.{caveat}"
    yield from (judge_claim(claim, paper, logits, basis) for claim in SELECTION_CLAIMS)

    effects = None
    if not (basis := _why_unchecked(rows, "Table 6")):
        effects, did_label = _our_effects(files, rows["ours"])
        basis = f"Judged on this run's estimates, with {did_label} as the benchmark.{caveat}"
    yield from (judge_claim(claim, paper, effects, basis) for claim in TABLE_6_CLAIMS)
    yield from (judge_claim(claim, None, effects, basis) for claim in FIGURE_2_CLAIMS)

    if effects is not None and "history_1946" not in files:
        effects = None
        basis = "It needs the estimate from the shorter history, which `make full` makes."
    yield judge_claim(HISTORY_CLAIM, None, effects, basis)
    yield judge_claim(BAILEY_CLAIM, None, None, "The paper prints none of Bailey's estimates.")


def _why_unchecked(rows: pd.DataFrame, exhibit: str) -> str:
    """Return the reason why a number of this exhibit is not checked, or no text if all are."""
    unchecked = rows[(rows["exhibit"] == exhibit) & (rows["status"] == NOT_CHECKED)]
    return next(iter(unchecked["reason"]), "")


def _our_effects(files: Mapping[str, str | Path], judged: pd.Series) -> tuple[pd.Series, str]:
    """Return our effects by their names, and the label of the DiD among them.

    That DiD has the control group that the verdicts chose, whose numbers are those in `judged`.
    """
    benchmarks = {name: named_effects("DiD", load(files[name])) for name in DID}
    controls = min(benchmarks, key=lambda name: (benchmarks[name] - judged).abs().max())
    parts = [named_effects("Proposed", load(files["proposed"])), benchmarks[controls]]
    if "history_1946" in files:
        parts.append(named_effects(SHORT_HISTORY, load(files["history_1946"])))
    return pd.concat(parts), DID[controls].label


def named_effects(label: str, result: Result) -> pd.Series:
    """Give the effect and its error in each of Table 6's windows, overall and for each group."""
    rows = {}
    for window, horizons in zip(PAPER_WINDOWS, HORIZONS, strict=True):
        rows[f"{label}, {horizons}"] = result.windows([window]).iloc[0]
        for _, row in result.by_cohort(event_times=window).iterrows():
            rows[f"{label}, {GROUPS[int(row['cohort'])]}, {horizons}"] = row
    estimates = {f"{name}: estimate": row["att"] for name, row in rows.items()}
    errors = {f"{name}: standard error": row["se"] for name, row in rows.items()}
    return pd.Series(estimates | errors)


def _part(numbers: pd.Series, start: str, cases: Sequence[str], part: str) -> pd.Series:
    """Pick the number "<start>, <case>: <part>" of each case."""
    return numbers.reindex([f"{start}, {case}: {part}" for case in cases]).set_axis(cases)


def _estimates(start: str, numbers: pd.Series) -> pd.Series:
    return _part(numbers, start, HORIZONS, "estimate")


def _z(start: str, cases: Sequence[str], numbers: pd.Series) -> pd.Series:
    """Divide each case's estimate by its standard error."""
    return _part(numbers, start, cases, "estimate") / _part(numbers, start, cases, "standard error")


def _logit_z(group: str, numbers: pd.Series) -> pd.Series:
    """Divide each of a group's coefficients in Table 5 by its standard error."""
    names = numbers.index.str.extract(rf"^{group}, (.*): estimate$")[0]
    return _z(group, names.dropna().tolist(), numbers)


def _late_less_middle(numbers: pd.Series) -> pd.Series:
    return _logit_z(LATE, numbers).abs() - _logit_z(MIDDLE, numbers).abs()


def _gap(numbers: pd.Series) -> pd.Series:
    """Subtract DiD from the proposed estimate, in each window."""
    return _estimates("Proposed", numbers) - _estimates("DiD", numbers)


def _growth_of_gap(numbers: pd.Series) -> pd.Series:
    return _gap(numbers).diff().iloc[1:]


def _group_gaps(numbers: pd.Series) -> pd.DataFrame:
    """Subtract DiD from the proposed estimate, with a row per window and a column per group."""
    return pd.DataFrame(
        {
            group: _estimates(f"Proposed, {group}", numbers) - _estimates(f"DiD, {group}", numbers)
            for group in GROUPS.values()
        }
    )


def _early_gaps(numbers: pd.Series) -> pd.Series:
    return _group_gaps(numbers)[[EARLY, MIDDLE]].mean(skipna=False)


def _late_gap_over_early(numbers: pd.Series) -> pd.Series:
    sizes = _group_gaps(numbers).mean(skipna=False).abs()
    return sizes[[LATE]] / sizes[[EARLY, MIDDLE]].min(skipna=False)


def _growth_of_early_gaps(numbers: pd.Series) -> pd.Series:
    gaps = _group_gaps(numbers)[[EARLY, MIDDLE]]
    return gaps.iloc[-1] - gaps.iloc[0]


def _move_with_history(numbers: pd.Series) -> pd.Series:
    """Measure how far the shorter history moves each window's estimate, in standard errors."""
    move = _estimates(SHORT_HISTORY, numbers) - _estimates("Proposed", numbers)
    return move.abs() / _part(numbers, "Proposed", HORIZONS, "standard error")


_Z = "Each coefficient divided by its standard error"

SELECTION_CLAIMS = [
    Claim(
        "selection_1968",
        "Section 8, on Table 5",
        "Higher past fertility predicts a first grant in 1968–69, whatever the controls.",
        [Condition(_Z, partial(_logit_z, MIDDLE), low=AT_5_PERCENT)],
    ),
    Claim(
        "selection_1970",
        "Section 8, on Table 5",
        "That link is weaker for 1970–73.",
        [Condition(f"{_Z}, in size and minus that for 1968–69,", _late_less_middle, high=0)],
    ),
    Claim(
        "selection_1965",
        "Section 8, on Table 5",
        "It is not significant for 1965–67.",
        [Condition(_Z, partial(_logit_z, EARLY), -AT_10_PERCENT, AT_10_PERCENT)],
    ),
]
TABLE_6_CLAIMS = [
    Claim(
        "fertility_falls",
        "Section 8, on Figure 2 and Table 6",
        "The grants lowered fertility, and significantly so.",
        [
            Condition(
                "The proposed estimate divided by its standard error, in each window,",
                partial(_z, "Proposed", HORIZONS),
                high=-AT_5_PERCENT,
            )
        ],
    ),
    Claim(
        "did_agrees",
        "Section 8, on Figure 2 and Table 6",
        "DiD finds a fall too.",
        [Condition("DiD's estimate in each window", partial(_estimates, "DiD"), high=0)],
    ),
    Claim(
        "larger_than_did",
        "Section 8, on Table 6",
        "The proposed estimator finds a larger fall than DiD, in all three windows.",
        [Condition("The proposed estimate minus DiD's", _gap, high=0)],
    ),
    Claim(
        "gap_widens",
        "Section 8, on Table 6",
        "That gap widens with the horizon.",
        [Condition("The change in that gap from the window before", _growth_of_gap, high=0)],
    ),
]
FIGURE_2_CLAIMS = [
    Claim(
        "long_run_1968",
        "Section 8, on Figure 2",
        "The long-run effect on the 1968–69 group is significant.",
        [
            Condition(
                "Its effect at horizons 11–15, divided by its standard error,",
                partial(_z, f"Proposed, {MIDDLE}", HORIZONS[-1:]),
                high=-AT_5_PERCENT,
            )
        ],
    ),
    Claim(
        "early_groups_larger",
        "Section 8, on Figure 2",
        "For the first two groups, the proposed estimator finds a larger fall than DiD.",
        [Condition("The proposed estimate minus DiD's, over horizons 1–15,", _early_gaps, high=0)],
    ),
    Claim(
        "late_group_similar",
        "Section 8, on Figure 2",
        "For the third group, the two estimators are alike.",
        [
            Condition(
                "Its absolute gap at horizons 1–15, divided by the smaller of the other two,",
                _late_gap_over_early,
                high=1,
            )
        ],
    ),
    Claim(
        "early_gaps_widen",
        "Section 8, on Figure 2",
        "For the first two groups, the gap widens with the horizon.",
        [Condition("The gap at horizons 11–15 minus that at 1–5", _growth_of_early_gaps, high=0)],
    ),
]
HISTORY_CLAIM = Claim(
    "history_1946",
    "Section 8, on the pseudo-distance",
    "A history of 1946–64 gives much the same results as one of 1937–64.",
    [Condition("The move in each window, in standard errors,", _move_with_history, high=1)],
)
BAILEY_CLAIM = Claim(
    "did_like_bailey", "Section 8, on Table 6", "The DiD estimates are like Bailey's own.", []
)
