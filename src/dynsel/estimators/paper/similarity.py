"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.splitting import Similarity as Similarity, Split as Split
