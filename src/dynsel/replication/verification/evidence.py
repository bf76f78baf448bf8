"""Moved."""

# ruff: noqa
from dynsel.replication.verification.application import LOS_ALAMOS as LOS_ALAMOS
from dynsel.replication.study.specifications import PAPER_WINDOWS as WINDOWS
