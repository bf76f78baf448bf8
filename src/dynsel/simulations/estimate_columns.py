"""The columns of a table of simulated estimates."""

CASE = ["design", "units", "history", "first", "last"]  # first and last are event times
METHOD = ["estimator", "kappa"]
COLUMNS = [*CASE, *METHOD, "replication", "truth", "att", "se"]
