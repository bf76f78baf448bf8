# The paper's application. workflow/schemas/config.schema.yaml explains every key.
format_version: 1

study: auto  # bailey if the downloads are there, standin if none is
raw_dir: data/raw
female_population: POPF  # or its revision, POPF_FIXED

cohorts: [[1965, 1967], [1968, 1969], [1970, 1973]]
lags: 3
history: [1937, 1964]  # [1959, 1964] needs only Bailey's package
weights: women  # women aged 15-44 in 1970; null for none
controls: [not_yet_treated, never_treated]  # for DiD; the figure shows the first

splits: 20
seed: 0
kappa: 0.2
q: 0.8
clip: 0.95
cross_fitting: double
weighting: score
level: 0.95

horizons: [[1, 5], [6, 10], [11, 15]]
first_horizon: 1
outcome_label: births per 1,000 women aged 15–44

replications: 125  # of the short simulation run; 0 for none. The target `full` takes 5,000.
