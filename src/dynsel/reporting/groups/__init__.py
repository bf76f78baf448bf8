"""Estimate within groups of units (`run`), and compare the groups (`report`)."""
