"""The paper's estimator. Start with `algorithm`, which has Algorithm A.3 and equation (6.2).

A call runs from `estimate`, which checks the arguments, through `run`, which divides a large panel
into blocks and pools them, to `algorithm`. Its steps draw on these modules:

- Step 1: `splitting` draws the folds, and lays each split out for the kernel.
- Step 2: `distances` has the pseudo-distance.
- Step 3: `kernels` has X and K_ij, and `smoothing` the bandwidths and the kernel regressions.

`settings` has the tuning, `diagnostics` what is kept to judge the matches, and `single_splits` the
estimate of each split alone. The two `adjusted_` modules are our own estimator, not the paper's.
"""
