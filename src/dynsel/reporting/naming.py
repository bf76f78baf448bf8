"""Moved."""
# ruff: noqa

from dynsel.reporting.comparison import Results as Results
from dynsel.reporting.comparison import named as named
from dynsel.reporting.comparison import in_range as in_range
from dynsel.reporting.comparison import by_short_name as by_short_name
from dynsel.reporting.comparison import where_each as where_each
from dynsel.reporting.comparison import adjustment_notes as adjustment_notes
