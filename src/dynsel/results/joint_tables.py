"""A result's effects taken together: their covariance, and tests of several at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.periods import Span
from dynsel.results.effect_tables import EffectTables
from dynsel.results.honest_did import honest_did_warnings
from dynsel.results.inference.effects import Effects, side_by_side
from dynsel.results.inference.few_clusters import needs_correction, with_correction
from dynsel.results.inference.joint import Joint
from dynsel.results.inference.lone_clusters import NOBODY
from dynsel.runtime.synthetic import marked
from dynsel.runtime.validation import require, require_choice


@dataclass(frozen=True, eq=False, repr=False)
class JointTables(EffectTables):
    """A test sets the largest |t| among its estimates against what chance gives among so many.

    Its p-value allows for few effective units or clusters, with `small_sample` or without it. There
    is none if every estimate has a single cluster on one side.
    """

    def vcov(
        self,
        of: str = "event_study",
        *,
        balanced: int | bool | None = None,
        pre_treatment: bool = False,
        event_times: Span | None = None,
    ) -> pd.DataFrame:
        """The covariance matrix of the "event_study", or of the "cells", labelled by their keys.

        The roots of its diagonal are the standard errors. The other arguments are those of
        `event_study`. With `pre_treatment`, the matrix is in the order that HonestDiD takes.
        """
        require_choice("of", of, "event_study", "cells")
        if of == "cells":
            is_plain = not pre_treatment and balanced is None and event_times is None
            require("of", of, is_plain, "'event_study' for those")
            keys = self.calendar.labelled(self.keys)[["cohort", "time"]]
            labels, effects = pd.MultiIndex.from_frame(keys), self.effects
        else:
            times, effects = self._event_path(balanced, pre_treatment, event_times)
            labels = pd.Index(times, name="event_time")
        if pre_treatment:
            warn(*honest_did_warnings(self, times))
        warn(*self._lone_adopter_warnings(effects))
        covariance = effects.joint(self._clusters).covariance()
        return marked(pd.DataFrame(covariance, labels, labels), self.synthetic)

    def vcov_table(self) -> pd.DataFrame:
        """`vcov` for a file: a row per pair of event times, `first` and `second`."""
        pairs = self.vcov().rename_axis(index="first", columns="second").stack()
        return self._shown(pairs.rename("covariance").reset_index())

    def pre_treatment_test(
        self, by_event_time: bool = True, *, event_times: Span | None = None
    ) -> pd.DataFrame:
        """One row: the joint test that DiD's estimates before treatment are all zero.

        Those are pooled by event time, as in the figure, or else kept by cohort and period.
        `event_times` (first, last) tests only those.
        """
        keys, effects = self._earlier_estimates(by_event_time, event_times)
        test = {"estimates": 0, "largest_t": 0.0, "p_value": 1.0}
        if len(keys):
            joint = effects.joint(self._clusters)
            assert self.earlier
            if needs_correction(self.earlier.effects, self.earlier.keys, self.sample):
                cells = with_correction(self.earlier.effects, self.earlier.keys, self.sample)
                copy = replace(self, earlier=self.earlier._replace(effects=cells))
                corrected = copy._earlier_estimates(by_event_time, event_times).effects
                joint = joint.tested_as(corrected.joint(self._clusters))
            test = {"estimates": joint.has_error.sum()} | joint.test()
        return self._shown(pd.DataFrame([test]))

    def cohort_test(self, window: Span | None = None) -> pd.DataFrame:
        """One row: the joint test that the cohorts' mean effects are equal, pair by pair.

        Earlier cohorts reach later event times, so an effect that grows makes their means differ.
        A `window` (first, last) compares them over the same event times, if they have them all.
        Without `small_sample` it leaves out a cohort of one cluster, whose variance is unknown.
        """
        means = self._compared_cohorts(window)
        if len(means.att) < 2:
            raise PanelError("There is only one cohort to compare. Use narrower `cohorts`.")
        if window is not None and self.pooling_note():
            warn(
                "The cohorts are pooled, so at the same event time the adopters of one may have "
                "been treated longer than those of another. Estimate again without `cohorts`."
            )
        tested = ~np.isnan(means.standard_errors(self._clusters))
        if not means.corrected:
            tested &= means.lone_clusters(self._clusters)[0] == NOBODY
        test = {"largest_t": np.nan, "p_value": np.nan}
        if tested.sum() > 1:
            joint = self._for_test(lambda result: result._compared_cohorts(window).take(tested))
            test = joint.differences().test()
        return self._shown(pd.DataFrame([{"cohorts": tested.sum()} | test]))

    def joint_effect(self, window: Span | None = None) -> Joint:
        """The overall effect, or a window's, in the form that compares it with another sample's."""
        if window is None:
            return self._for_test(lambda result: result._overall(result.effects))
        return self._for_test(lambda result: result._window_means([self._window(window)]))

    def _for_test(self, summarise: Callable[[Self], Effects]) -> Joint:
        """Summarise the cells, and do so again with the correction if a test needs that."""
        joint = summarise(self).joint(self._clusters)
        if not needs_correction(self.effects, self.keys, self.sample):
            return joint
        correct = partial(with_correction, keys=self.keys, sample=self.sample)
        terms = tuple(term._replace(effects=correct(term.effects)) for term in self.terms)
        corrected = replace(self, effects=correct(self.effects), terms=terms)
        return joint.tested_as(summarise(corrected).joint(self._clusters))

    def _compared_cohorts(self, window: Span | None) -> Effects:
        return self._cohort_means if window is None else self._cohort_windows(window)

    def _lone_adopter_warnings(self, effects: Effects) -> list[str]:
        if effects.corrected or len(set(effects.lone_clusters(self._clusters)[0]) - {NOBODY}) < 2:
            return []
        return [
            "Several cohorts are one unit or cluster each. Their own variance is not in this "
            "matrix, so their correlations are far too high. Estimate again with `small_sample`."
        ]

    def _cohort_windows(self, window: Span) -> Effects:
        first, last = self._window(window)
        inside, cohort = self.keys["event_time"].between(first, last), self.keys["cohort"]
        cells = [(inside & (cohort == each)).to_numpy() for each in self._cohorts]
        whole = [chosen for chosen in cells if np.count_nonzero(chosen) == last - first + 1]
        if len(whole) < 2:
            raise PanelError(f"Fewer than two cohorts have all of the window {window}. Shorten it.")
        return side_by_side([self.effects.take(chosen).mean() for chosen in whole])
