"""Moved."""
# ruff: noqa

from dynsel.cli.estimate import check_taken as check_taken
from dynsel.cli.estimate import read_panel as read_panel
from dynsel.cli.estimate import gathered_warnings as gathered_warnings
