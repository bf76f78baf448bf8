"""Moved."""

# ruff: noqa
from dynsel.panel.reading.headers import (
    HEADER_WITHIN as HEADER_WITHIN,
    NumberedRow as Row,
    Header as Header,
    likeliest_header as likeliest_header,
    header_rank as rank,
    several_tables_error as several,
    is_blank as is_blank,
    start_with_row_names as start_with_row_names,
    named_columns as named_columns,
)
