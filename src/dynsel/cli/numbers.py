"""Moved."""
# ruff: noqa

from dynsel.cli.values import number_or_list as number_or_list
from dynsel.cli.values import CovariateLags as CovariateLags
