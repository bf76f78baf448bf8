"""How each estimator does on a user's own outcomes, when the true effect is known to be zero.

Start with `run`. It takes the `untreated` part of the panel, and each `trial` draws fake adoptions
in it and estimates their effect. `performance` sums up the errors, for the `report` and its `plot`.
"""
