"""Who is in each cell when some outcomes are missing, and whom the donors seen stand for."""

import numpy as np

from dynsel.panel.cohorts import Stages


class Observed:
    """`outcomes` is an array (units, periods), whose periods are those of `stages`.

    Attributes:
        last_stage: For each period, the last stage that starts by then: L.
        counted: (units, periods). Whether an adopter is in its cohort's cell: it has an outcome
            there, and so has some donor.
        stands_for: (units, periods). The factor by which a donor that is seen is weighted up, so
            that those seen weigh as much as all. It is 0 for one that is not seen.
        adopters: (stages, periods). The share of a cohort's weight that is in its cell. It is only
            there if the panel `has_gaps`.
    """

    def __init__(self, outcomes: np.ndarray, stages: Stages, weights: np.ndarray) -> None:
        self.seen, periods = ~np.isnan(outcomes), np.arange(outcomes.shape[1])
        self.last_stage = np.searchsorted(stages.starts, periods, "right") - 1
        self.has_gaps = not self.seen.all()
        self.counted, self.stands_for = self.seen, np.ones(outcomes.shape)
        if self.has_gaps:
            donors = (stages.of_unit[:, None] > self.last_stage) * weights[:, None]
            present = (donors * self.seen).sum(axis=0)
            self.stands_for = self.seen * donors.sum(axis=0) / np.where(present > 0, present, 1)
            self.counted = self.seen & (present > 0)
            cohorts = (stages.of_unit == np.arange(len(stages.starts))[:, None]) * weights
            sizes = cohorts.sum(axis=1, keepdims=True)
            self.adopters = cohorts @ self.counted / np.where(sizes > 0, sizes, 1)
