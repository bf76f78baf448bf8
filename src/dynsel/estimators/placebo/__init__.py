"""How each estimator does on a user's own outcomes, when the true effect is known to be zero.

The `untreated` part of the panel gets fake adoptions by some `rules`. Each `trial` estimates their
effect, and the `report` sums up.
"""
