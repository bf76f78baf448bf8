"""The full simulation run that is kept in the repository, and that every short run checks.

Start with `report`. `files` writes and reads the kept run, `check` compares a run's estimates with
it, `summaries` compares how they are summarised, and `exhibits` shows it.
"""
