"""The columns of a table of simulated estimates."""

CASE = ["design", "units", "history", "first", "last"]  # first and last are event times
METHOD = ["estimator", "kappa"]
DROP = "_drop"  # ends the name of a column under the reading `unmatched="drop"`
COLUMNS = [*CASE, *METHOD, "replication", "truth", "att", "se", f"att{DROP}", f"se{DROP}"]
