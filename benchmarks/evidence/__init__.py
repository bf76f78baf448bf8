"""The estimators' errors and coverage: docs/evidence.md. Start with `comparison`."""
