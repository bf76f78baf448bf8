"""The `dynsel` command.

Start with `main`. `arguments` has the flags, and `outputs` the files that an estimate writes.
"""
