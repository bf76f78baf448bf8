"""Moved."""
# ruff: noqa

from dynsel.estimators.placebo.trial import fake_cohorts as fake_cohorts
from dynsel.estimators.placebo.trial import rule_scores as scores
