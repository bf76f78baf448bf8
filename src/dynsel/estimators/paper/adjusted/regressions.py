"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.adjusted_regressions import (
    ridge_fit as ridge_fit,
    logit_fit as logit_fit,
    PENALTIES as PENALTIES,
    COMPONENTS as COMPONENTS,
)
