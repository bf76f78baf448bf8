"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.splitting import OutcomeGaps as Observed
