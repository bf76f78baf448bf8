"""What an estimator returns, with its `inference` and its `diagnostics`.

Start with `result`, whose methods call the functions in `effect_tables`, `joint_tables` and
`diagnostic_tables`. A result also has a `summary`, `plots` and `storage`.
"""

from dynsel.released import former_names

__getattr__ = former_names(__name__)
