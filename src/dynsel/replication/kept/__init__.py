"""The full simulation run that is kept in the repository, and that every short run checks.

Start with `report`, which says whether a run agrees with the kept one, and then shows the kept
results. `check` makes the comparisons, and `files` writes and reads the kept run.
"""
