"""From a file or a frame to a checked panel. After this room, the code takes clean arrays.

Start with `build`. `reading` opens a user's file, and `cohorts` sorts the units into stages.
"""

from dynsel.released import former_names

__getattr__ = former_names(__name__)
