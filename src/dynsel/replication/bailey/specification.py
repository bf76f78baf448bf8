"""Moved."""

# ruff: noqa
from dynsel.replication.study.specifications import NOT_THE_PAPERS as NOT_THE_PAPERS, PAPER as PAPER
