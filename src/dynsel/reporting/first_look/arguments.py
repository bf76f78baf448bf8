"""The arguments that `describe` and `selection` share. `--help` reads this, so it is light."""

from dynsel.panel.roles import SAMPLE

SAMPLE_ARGUMENTS = (
    *("outcome", "unit", "time", "first_treated", "treated", "weights", "cluster"),
    *("covariates", "covariate_lags", "categorical"),
    *("cohorts", "history", "min_history", *SAMPLE),
)
