"""Moved."""

# ruff: noqa
from dynsel.panel.row_positions import (
    finite_or_missing as finite_or_missing,
    unit_weights as unit_weights,
    unit_labels as unit_labels,
    unit_clusters as unit_clusters,
)
from dynsel.panel.covariates import Covariate as Covariate, carried_forward as carried_forward
from dynsel.panel.columns import label_codes as label_codes
