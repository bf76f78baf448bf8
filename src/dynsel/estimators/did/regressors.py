"""Moved."""
# ruff: noqa

from dynsel.estimators.did.doubly_robust import DidRegressors as Regressors
from dynsel.estimators.did.doubly_robust import CovariateValues as Column
