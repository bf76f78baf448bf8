"""A table becomes a checked panel (`build`), and its units fall into `cohorts`."""

from dynsel.released import former_names

__getattr__ = former_names(__name__)
