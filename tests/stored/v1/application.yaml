format_version: 1
study: standin
raw_dir: data/raw
female_population: POPF
standin_seed: 0
cohorts:
- [1965, 1967]
- [1968, 1969]
- [1970, 1973]
lags: 3
history: [1937, 1964]
weights: women
cluster: null
covariates: []
categorical: []
controls: [not_yet_treated, never_treated]
splits: 20
seed: 0
kappa: 0.2
q: 0.8
clip: 0.95
level: 0.95
h_m: null
h_pi: null
cross_fitting: double
weighting: score
horizons:
- [1, 5]
- [6, 10]
- [11, 15]
first_horizon: 1
compared_horizon: 15
outcome_label: births per 1,000 women aged 15–44
