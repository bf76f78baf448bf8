"""For a process of our own: spare it most of Python's search for cycles of garbage."""

import atexit
import gc


def collect_seldom() -> None:
    """Imports make a million objects that all stay, and each search visits every one."""
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
