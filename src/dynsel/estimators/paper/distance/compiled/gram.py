"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.compiled.gram import (
    TILE as TILE,
    GROUP as GROUP,
    TiledGram as TiledGram,
    similar_first as similar_first,
    tiled_gram as tiled_gram,
)
