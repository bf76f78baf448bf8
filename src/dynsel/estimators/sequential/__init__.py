"""Our sequential estimator, which is not the paper's. docs/sequential.md gives its formulas.

At each `stage` it forms a `description` of every unit's past, and fits one `ridge` regression on
the donors. `entry` says who takes part, `cells` runs the stages, and `arguments` checks what a
user gives.
"""
