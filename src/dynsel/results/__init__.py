"""What a user gets back: a `result`, with its `tables`, `summary`, `plots` and `storage`."""

from dynsel.released import former_names

__getattr__ = former_names(__name__)
