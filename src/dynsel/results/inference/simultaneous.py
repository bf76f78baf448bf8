"""Moved."""
# ruff: noqa

from dynsel.results.inference.joint import (
    BANDED as BANDED,
    largest_t_draws as largest_t_draws,
    p_value as p_value,
    with_bands as with_bands,
)
