"""The estimators that the paper compares its own with."""
