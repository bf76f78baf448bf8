"""The paper's estimator. Start with `algorithm`, which has its steps for one sample split.

The steps are in `folds`, `similarity`, `bandwidths`, `nuisances` and `scores`. `coordinates` forms
the paper's X, `kernels` has its K_ij, and `matching` says which units each sum runs over.

Around them, `arguments` checks what a user gives, `problem` runs each of the `blocks`, and `splits`
runs each split. A `recorder` keeps what the diagnostics need.
"""
