"""Moved."""
# ruff: noqa

from dynsel.estimators.placebo.untreated import RealSample as RealSample
from dynsel.estimators.placebo.untreated import real_samples as real_samples
