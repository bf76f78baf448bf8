"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.algorithm import Scores as Scores, cell_scores as cell_scores
from dynsel.estimators.paper.smoothing import has_infinite_odds as infinite_odds
