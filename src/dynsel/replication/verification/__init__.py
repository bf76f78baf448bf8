"""A verdict on each claim that the paper makes, and on each number that it prints.

Start with `table`, which gathers both. `tally` says what they come to.
"""
