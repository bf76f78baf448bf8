"""The paper's `algorithm`.

Each of the `splits` draws `folds`, sets up the `matching`, chooses `bandwidths`, fits the
`nuisances` and forms the `scores`. A `recorder` keeps what the diagnostics need.
"""

from dynsel.released import former_names

__getattr__ = former_names(__name__)
