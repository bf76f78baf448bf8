"""Moved."""
# ruff: noqa

from dynsel.reporting.figures import MOST_COLUMNS as MOST_COLUMNS
from dynsel.reporting.figures import WIDTH as WIDTH
from dynsel.reporting.figures import ROW_HEIGHT as ROW_HEIGHT
from dynsel.reporting.figures import LEGEND_HEIGHT as LEGEND_HEIGHT
from dynsel.reporting.figures import NOTE_LINE as NOTE_LINE
from dynsel.reporting.figures import NOTE_CHARACTERS as NOTE_CHARACTERS
from dynsel.reporting.figures import dynamic_att_figure as dynamic_att_figure
