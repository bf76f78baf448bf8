"""Moved."""
# ruff: noqa

from dynsel.runtime.logs import Advance as Advance
from dynsel.runtime.logs import ignore_progress as ignore_progress
from dynsel.runtime.logs import progress_bar as progress_bar
