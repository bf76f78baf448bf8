"""The full simulation run that is kept in the repository, and that every short run checks.

`files` writes and reads it, `check` compares a run with it, and `exhibits` shows it.
"""
