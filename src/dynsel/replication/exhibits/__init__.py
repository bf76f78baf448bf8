"""The exhibits that only the replication has.

`printed` and `paper_application` give the paper's tables in its own layout. `monte_carlo` and
`selection` give fuller ones, `sampling` draws Figure 1, and `sensitivity` shows the alternatives.
"""
