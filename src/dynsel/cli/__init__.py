"""The `dynsel` command.

Start with `main`, which reads the flags of `arguments` and calls one command. `estimate` runs
estimators on a file, and `outputs` lists what it writes. `init` and `study` write new folders.
"""
