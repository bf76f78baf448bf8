"""Moved."""

# ruff: noqa
from dynsel.replication.exhibits.printed import (
    simulation_table as simulation_table,
    simulation_tables as simulation_tables,
)
