"""The pseudo-distance (`pseudo`) between the units' histories, and distances that are `stored`."""
