"""A result's own figures, and the look that all figures share."""
