"""The pseudo-distance (`pseudo`) between the units' outcomes in a window of `history`."""

from dynsel.released import former_names

__getattr__ = former_names(__name__)
