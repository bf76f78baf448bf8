"""Difference-in-differences, the benchmark.

`callaway_santanna` goes from a user's arguments to the result. `comparisons` makes the two-by-two
comparisons, and `doubly_robust` adjusts one for covariates. The simulations also use the improved
estimator in `sant_anna_zhao`.
"""
