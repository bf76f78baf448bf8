"""Moved."""
# ruff: noqa

from dynsel.runtime.threads import one_blas_thread as one_thread
