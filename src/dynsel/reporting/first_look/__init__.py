"""What to look at before any fit: the panel's `description`, and `selection` into treatment."""
