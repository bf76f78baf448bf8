"""What an estimator returns, with its `inference` and its `diagnostics`.

Start with `result`. Its numbers are in `effect_tables`. It has a `summary`, `plots` and `storage`.
"""

from dynsel.released import former_names

__getattr__ = former_names(__name__)
