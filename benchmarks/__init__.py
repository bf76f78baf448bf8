"""What measures `speed`, and what makes the `evidence`. Run a script from the root, with -m."""
