"""Our sequential estimator."""
