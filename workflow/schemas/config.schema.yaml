$schema: https://json-schema.org/draft/2020-12/schema
title: The config of one dynsel study
# Each description completes the sentence "It must be ..." in error messages.
# Defaults are the library's. The application's choices are in config/config.yaml.
type: object
additionalProperties: false
properties:
  format_version:
    description: 1, the only version that this dynsel reads. If it is higher, upgrade dynsel.
    const: 1
    default: 1
  study:
    description: a name of letters, digits, hyphens and underscores.
    type: string
    pattern: ^[A-Za-z0-9][A-Za-z0-9_-]*\Z
    default: auto

  # The application
  raw_dir:
    description: the path of the folder with the downloads.
    type: string
    minLength: 1
    default: data/raw
  female_population:
    description: POPF or POPF_FIXED.
    enum: [POPF, POPF_FIXED]
    default: POPF
  standin_seed: &from_zero
    description: a whole number, 0 or more.
    type: integer
    minimum: 0
    default: 0

  replications:
    description: a whole number, 2 or more, or 0 to leave the simulations out.
    type: integer
    minimum: 0
    not: {const: 1}
    default: 125
  shard_size:
    description: a whole number, 1 or more.
    type: integer
    minimum: 1
    default: 125
  simulation_seed: *from_zero
  single_splits:
    description: a whole number, 2 or more.
    type: integer
    minimum: 2
    default: 200
  strict: &off
    description: true or false.
    type: boolean
    default: false

  # A study on your own table
  data:
    description: the path of a text, Excel, Parquet, Stata or R file.
    type: string
    minLength: 1
  outcome: &column
    description: a column name, in quotes if it looks like a number.
    type: string
    minLength: 1
  unit: *column
  time: *column
  first_treated: *column
  treated: *column
  encoding:
    description: the name of a code page, such as cp1250, or null.
    type: [string, "null"]
    default: null
  decimal:
    description: point, comma or null.
    enum: [point, comma, null]
    default: null
  sheet:
    description: a sheet's name, in quotes if it looks like a number, or null.
    type: [string, "null"]
    default: null
  stata_dates: *off
  na_values:
    description: a list of words or codes, such as [Suppressed, -99].
    type: array
    items: {type: [string, number]}
    default: []

  # The specification
  cohorts:
    description: a list of [first, last] adoption periods, such as [[1965, 1967], [1968, 1969]] or [[2010Q1, 2010Q4]], or null.
    type: [array, "null"]
    minItems: 1
    items: &span
      type: array
      items: {type: [integer, string], pattern: '^\d{4}\W?[Qq]\d$|^\d{4}-\d\d'}  # or dates
      minItems: 2
      maxItems: 2
    default: null
  lags: &count
    description: a whole number, 1 or more.
    type: integer
    minimum: 1
    default: 1
  history:
    <<: *span
    description: "[first, last] periods, such as [1946, 1964], or null."
    type: [array, "null"]
    default: null
  denoise: *off
  missing:
    description: drop or keep.
    enum: [drop, keep]
    default: drop
  anticipation: *from_zero
  weights: &optional_column
    description: a column name, or null.
    type: [string, "null"]
    minLength: 1
    default: null
  cluster: *optional_column
  by: *optional_column
  covariates: &columns
    description: a list of column names, such as [income, region].
    type: array
    items: *column
    uniqueItems: true
    default: []
  methods:
    description: a list of estimators, such as [sequential, paper, did], or null.
    type: [array, string, "null"]
    items: {type: string}
    minItems: 1
    uniqueItems: true
    default: null
  adjust: *off
  adjust_for: *columns
  history_check: &optional_switch
    description: true, false or null.
    type: [boolean, "null"]
    default: null
  categorical: *columns
  small_sample: *optional_switch
  controls:
    description: "[not_yet_treated], [never_treated], or a list of both."
    type: array
    items: {enum: [not_yet_treated, never_treated]}
    minItems: 1
    uniqueItems: true
    default: [not_yet_treated]

  # Tuning
  splits: {<<: *count, default: 20}
  seed: *from_zero
  kappa:
    description: a number above 0.
    type: number
    exclusiveMinimum: 0
    default: 0.2
  q:
    description: a number above 0 and at most 1.
    type: number
    exclusiveMinimum: 0
    maximum: 1
    default: 0.8
  clip: &share
    description: a number between 0 and 1.
    type: number
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    default: 0.95
  level: *share
  h_m: &bandwidth
    description: a number above 0, or null.
    type: [number, "null"]
    exclusiveMinimum: 0
    default: null
  h_pi: *bandwidth
  cross_fitting:
    description: double or single.
    enum: [double, single]
    default: double
  weighting:
    description: score or tilted.
    enum: [score, tilted]
    default: score
  unmatched:
    description: nearest or drop.
    enum: [nearest, drop]
    default: nearest
  block_size:
    description: a whole number, 20 or more, or null.
    type: [integer, "null"]
    minimum: 20
    default: null
  block_jobs: {<<: *count, default: 4}

  # The placebo
  placebo: *off
  placebo_replications:
    description: a whole number, 2 or more.
    type: integer
    minimum: 2
    default: 100
  placebo_rules:
    description: a list of any of random, level, dip, both, shock, hidden and rare.
    type: array
    items: {enum: [random, level, dip, both, shock, hidden, rare]}
    minItems: 1
    uniqueItems: true
    default: [random, level, dip, both]
  placebo_splits: {<<: *count, default: 5}

  # Exhibits
  horizons:
    description: a list of [first, last] horizons from 0, such as [[1, 5], [6, 10]], or null.
    type: [array, "null"]
    minItems: 1
    items: {<<: *span, items: {type: integer, minimum: 0}}
    default: null
  first_horizon: *from_zero
  compared_horizon: {<<: *count, default: 15}
  balanced:
    description: a whole number, 0 or more, or null.
    type: [integer, "null"]
    minimum: 0
    default: null
  outcome_label:
    description: text, or null.
    type: [string, "null"]
    default: null
