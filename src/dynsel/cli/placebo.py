"""Moved."""
# ruff: noqa

from dynsel.cli.estimate import placebo_file as placebo_file
