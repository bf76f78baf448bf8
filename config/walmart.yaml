# A study on a table of your own: Walmart's entry and county retail employment, 1977-99.
# docs/guide.md says where to get the table. workflow/schemas/config.schema.yaml explains every key.
format_version: 1

study: walmart
data: data/raw/walmart.rda
outcome: log_retail_emp
unit: fips
time: year
first_treated: g

# The last cohort ends with the panel, so it has an effect at horizon 0 only.
cohorts: [[1986, 1988], [1989, 1991], [1992, 1994], [1995, 1999]]
lags: 3

horizons: [[1, 3], [4, 6], [7, 9]]
first_horizon: 1
outcome_label: log retail employment
