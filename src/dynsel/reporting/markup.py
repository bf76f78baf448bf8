"""Moved."""
# ruff: noqa

from dynsel.reporting.writing import html as html
from dynsel.reporting.writing import markdown as markdown
from dynsel.reporting.writing import text as text
