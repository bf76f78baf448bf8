"""The estimators' names, as every table and figure shows them."""

PROPOSED = "Proposed estimator"
ADJUSTED = "Adjusted estimator (ours)"
DID = {"not_yet_treated": "DiD (not yet treated)", "never_treated": "DiD (never treated)"}
