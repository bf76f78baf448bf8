"""Tables and figures of any results, and results by `groups`.

Start with `side_by_side`, which is `dynsel.table`, and `figures`, which has `dynsel.plot`. A table
is made of `cells`, and `writing` gives it in each format.
"""
