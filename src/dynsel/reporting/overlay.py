"""Moved."""
# ruff: noqa

from dynsel.reporting.figures import WIDTH as WIDTH
from dynsel.reporting.figures import HEIGHT as HEIGHT
from dynsel.reporting.figures import plot as plot
from dynsel.reporting.figures import overlay_figure as overlay_figure
