"""Add up scores over splits and over blocks of units, and turn them into effects."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dynsel.results.inference.effects import Effects, weight_shares


class Columns(NamedTuple):
    """Whose effect each column of scores is, and in which period."""

    stage: np.ndarray
    time: np.ndarray


@dataclass
class ScoreSums:
    """The scores of one or more splits. The arrays with a row per unit are sums over those."""

    scores: np.ndarray  # psi, (units, effects)
    counted: np.ndarray  # (units, periods): D, in the effects of the unit's own cohort
    totals: np.ndarray  # sum of w psi, (splits, effects)
    sizes: np.ndarray  # sum of w D, (splits, effects)
    donors: np.ndarray | None = None  # (units, effects): how many adopters each stands for

    @classmethod
    def of_split(
        cls,
        scores: np.ndarray,
        counted: np.ndarray,
        weights: np.ndarray,
        of_unit: np.ndarray,
        columns: Columns,
        donors: np.ndarray | None = None,
    ) -> "ScoreSums":
        """Sum the scores of a single split. `of_unit` has each unit's stage."""
        stages = np.arange(columns.stage.max(initial=0) + 1)
        weight_by_stage = (of_unit == stages[:, None]) * weights
        counted = counted.astype(float)
        totals = weights @ scores
        sizes = (weight_by_stage @ counted)[columns]
        return cls(scores, counted, totals[None], sizes[None], donors)

    def add(self, other: "ScoreSums") -> "ScoreSums":
        """Take in further splits of the same units."""
        self.scores += other.scores
        self.counted += other.counted
        if self.donors is not None:
            self.donors += other.donors
        self.totals = np.vstack([self.totals, other.totals])
        self.sizes = np.vstack([self.sizes, other.sizes])
        return self

    def effects(self, weights: np.ndarray, of_unit: np.ndarray, columns: Columns) -> Effects:
        """Compute the paper's ATT, sum(w psi) / sum(w D), and the influence behind its error.

        A split in which no adopter counts takes the other splits' mean. If none has any, it is NaN.
        """
        has_any = self.sizes > 0
        sizes = self.sizes.sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            by_split = np.where(has_any, self.totals / self.sizes, 0)
            by_split = np.where(has_any, by_split, by_split.sum(axis=0) / has_any.sum(axis=0))
            att = self.totals.sum(axis=0) / sizes
            scale = 1 / sizes
        # The influence is w (psi - D att) / sum(w D), where D is 0 outside a unit's own cohort.
        units, effects = np.nonzero(of_unit[:, None] == columns.stage)
        counted = self.counted[units, columns.time[effects]]
        influence = self.scores.copy()
        influence[units, effects] -= counted * np.where(sizes > 0, att, 0)[effects]
        influence *= weights[:, None]
        influence *= np.where(sizes > 0, scale, 0)
        if self.donors is None:
            return Effects(by_split, influence)
        adopters = np.zeros(influence.shape)
        adopters[units, effects] = counted * weights[units]
        return Effects(by_split, influence, weight_shares(adopters, weights[:, None] * self.donors))


def pooled(parts: Sequence[ScoreSums], units: Sequence[np.ndarray]) -> ScoreSums:
    """Combine the sums of several blocks, whose units have these positions in the panel."""
    if len(parts) == 1:
        return parts[0]
    donors = [part.donors for part in parts if part.donors is not None]
    return ScoreSums(
        scores=interleaved([part.scores for part in parts], units),
        counted=interleaved([part.counted for part in parts], units),
        totals=np.sum([part.totals for part in parts], axis=0),
        sizes=np.sum([part.sizes for part in parts], axis=0),
        donors=interleaved(donors, units) if donors else None,
    )


def interleaved(parts: Sequence[np.ndarray], units: Sequence[np.ndarray]) -> np.ndarray:
    """Make one array from those of several blocks, whose rows go to these positions."""
    whole = np.empty((sum(map(len, units)), *parts[0].shape[1:]))
    for part, rows in zip(parts, units, strict=True):
        whole[rows] = part
    return whole
