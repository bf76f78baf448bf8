"""Moved."""
# ruff: noqa

from dynsel.cli.study import PANEL as PANEL
from dynsel.cli.study import PANEL_SHA256 as PANEL_SHA256
from dynsel.cli.study import WHEEL as WHEEL
from dynsel.cli.study import WHEEL_SHA256 as WHEEL_SHA256
from dynsel.cli.study import MEMBER as MEMBER
from dynsel.cli.study import example as example
