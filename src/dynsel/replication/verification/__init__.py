"""A verdict on each claim that the paper makes, and on each number that it prints.

Start with `table`, which gathers both. `verdicts` has the ways to judge a number, and applies them
to the simulations. `application` applies them to the rest. `claims` judges a claim, and
`simulation_claims` and `application_claims` list them. `tally` says what it all comes to.
"""
