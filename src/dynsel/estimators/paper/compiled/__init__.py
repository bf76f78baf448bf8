"""The kernel's inner loops."""
