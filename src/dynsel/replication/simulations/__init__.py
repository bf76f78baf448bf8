"""Monte Carlo experiments: the paper's, and those that it left out.

Start with `experiments`, which lists them. `designs` draws a panel, and `replicate` applies the
estimators to it. `shards` divides that work into jobs, and `summary` sums up their estimates.
"""
