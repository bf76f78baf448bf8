"""Moved."""
# ruff: noqa

from dynsel.runtime.atomic import scratch_folder as scratch_folder
from dynsel.runtime.atomic import private_folder as private_folder
