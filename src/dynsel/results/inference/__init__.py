"""Estimates with their influence functions (`effects`), and `simultaneous` bands."""
