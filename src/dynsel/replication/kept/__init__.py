"""The full simulation run that is kept in the repository, and that every short run checks.

Start with `report`. `files` writes and reads the kept run, `check` compares a run with it, and
`exhibits` shows it.
"""
