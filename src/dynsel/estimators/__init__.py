"""The estimators: the `paper`'s, our `sequential` one, and `did`.

Start with `paper.algorithm`, whose lines are the paper's steps. The `registry` has an entry for
each estimator, by which the command, the workflow and the `placebo` find it.
"""
