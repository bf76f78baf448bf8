"""Our sequential estimator, which is not the paper's. Read it beside docs/sequential.md.

`stage` is that page's "One stage", whose regression is in `ridge`, and `cells` is its "A cell".
`entry` says who takes part, and `arguments` goes from what a user gives to the result.
`before_treatment` is the page's section of that name.
"""
