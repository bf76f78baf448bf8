"""The distance's inner loops."""
