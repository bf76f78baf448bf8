$schema: https://json-schema.org/draft/2020-12/schema
title: The config of one dynsel study
# A title says what a key means. A description completes the sentence "It must be ..." in an error.
# The manual's reference is made from these, under the comments that head each group.
# Defaults are the library's. The application's choices are in config/config.yaml.
type: object
additionalProperties: false
properties:
  # Which study
  format_version:
    title: The version of this config format.
    description: 1, the only version that this dynsel reads. If it is higher, upgrade dynsel.
    const: 1
    default: 1
  study:
    title: For the application, `auto` goes by the files found, `bailey` insists on them, and `standin` ignores them. For your own table, a name for its folders.
    description: a name of letters, digits, hyphens and underscores.
    type: string
    pattern: ^[A-Za-z0-9][A-Za-z0-9_-]*\Z
    default: auto

  # The application
  raw_dir:
    title: Where the downloads are.
    description: the path of the folder with the downloads.
    type: string
    minLength: 1
    default: data/raw
  female_population:
    title: The denominator of the rebuilt fertility rate.
    description: POPF or POPF_FIXED.
    enum: [POPF, POPF_FIXED]
    default: POPF
  source_columns:
    title: The real name of each source variable that has another than the expected one.
    description: "expected names, each with the real one, such as {BIRTHS_RES: births}."
    type: object
    propertyNames: {type: string}
    additionalProperties: {type: string, minLength: 1}
    default: {}
  source_missing:
    title: The codes that mean a missing value in the source files.
    description: a list of numbers, such as [9999999].
    type: array
    items: {type: number}
    default: []
  standin_seed: &from_zero
    title: The seed of the stand-in data.
    description: a whole number, 0 or more.
    type: integer
    minimum: 0
    default: 0

  replications:
    title: The replications in the short simulation. The target `full` always takes 5,000.
    description: a whole number, 2 or more, or 0 to leave the simulations out.
    type: integer
    minimum: 0
    not: {const: 1}
    default: 125
  shard_size:
    title: Replications per job. It changes no result, but shards of another size are not reused.
    description: a whole number, 1 or more.
    type: integer
    minimum: 1
    default: 125
  simulation_seed:
    <<: *from_zero
    title: The seed of the simulated panels and their splits.
  single_splits:
    title: How many single splits are drawn, among which the paper's printed estimate is placed.
    description: a whole number, 2 or more.
    type: integer
    minimum: 2
    default: 200
  strict: &off
    title: Fail, once all is written, if a number differs from the paper's.
    description: true or false.
    type: boolean
    default: false

  # A study on your own table
  data:
    title: Your table, with a row per unit and period.
    description: the path of a text, Excel, Parquet, Stata or R file.
    type: string
    minLength: 1
  outcome: &column
    title: The outcome's column.
    description: a column name, in quotes if it looks like a number.
    type: string
    minLength: 1
  unit:
    <<: *column
    title: The column of unit ids.
  time:
    <<: *column
    title: The column of periods.
  first_treated:
    <<: *column
    title: The column of adoption periods.
  treated:
    <<: *column
    title: In its place, a column that is 0 before adoption and 1 from then on.
  encoding:
    title: The code page of a text file that is not UTF-8.
    description: the name of a code page, such as cp1250, or null.
    type: [string, "null"]
    default: null
  decimal:
    title: The decimal mark, if the file leaves it in doubt.
    description: point, comma or null.
    enum: [point, comma, null]
    default: null
  sheet:
    title: The sheet, R data frame or file in a zip to read, if several have the columns.
    description: a sheet's name, in quotes if it looks like a number, or null.
    type: [string, "null"]
    default: null
  stata_dates:
    <<: *off
    title: Read a Stata file's dates as dates, as the command does. Otherwise periods, `cohorts` and `history` are Stata's own numbers, such as 200 for 2010q1.
  na_values:
    title: Further words or codes for a missing value.
    description: a list of words or codes, such as [Suppressed, -99].
    type: array
    items: {type: [string, number]}
    default: []

  # The specification
  cohorts:
    title: The adoption periods to pool. By default each period is a cohort.
    description: a list of [first, last] adoption periods, such as [[1965, 1967], [1968, 1969]] or [[2010Q1, 2010Q4]], or null.
    type: [array, "null"]
    minItems: 1
    items: &span
      type: array
      items: {type: [integer, string], pattern: '^\d{4}\W?[Qq]\d$|^\d{4}-\d\d'}  # or dates
      minItems: 2
      maxItems: 2
    default: null
  lags:
    title: The lagged outcomes to match on. A number is the mean of so many, a list is each of its lags, and 0 is none.
    description: a whole number, 0 or more, or a list of lags from 1, such as [1, 2].
    type: [integer, array]
    minimum: 0
    items: {type: integer, minimum: 1}
    default: 1
  history:
    title: The periods that reveal the hidden traits. By default, all before the first cohort.
    <<: *span
    description: "[first, last] periods, such as [1946, 1964], or null."
    type: [array, "null"]
    default: null
  denoise:
    <<: *off
    title: Take the pseudo-distance from the history's leading components only.
  missing:
    title: What becomes of the units with gaps in your own table.
    description: drop or keep.
    enum: [drop, keep]
    default: drop
  anticipation:
    <<: *from_zero
    title: The periods before adoption that already count as treated.
  weights: &optional_column
    title: A column of unit weights. The application has `women`.
    description: a column name, or null.
    type: [string, "null"]
    minLength: 1
    default: null
  cluster:
    <<: *optional_column
    title: A column of clusters. The application has `state`.
  by:
    <<: *optional_column
    title: A column that is fixed per unit. The main estimator also runs within each of its groups.
  covariates: &columns
    title: Further columns to control for, in all methods but DiD. In matching, text and two-valued ones are matched exactly.
    description: a list of column names, such as [income, region].
    type: array
    items: *column
    uniqueItems: true
    default: []
  covariate_lags:
    title: How many periods before a cohort's start the covariates are read. Use 0, as the paper does, for one that is set before adoption is decided, and 1 for one that treatment could change. If it is not set, 1 is used, with a warning for a covariate that changes over time.
    description: "a whole number, 0 or more, a list of them, either of those for each covariate, as in {size: 0, sales: [1, 2]}, or null."
    anyOf:
      - &lag_or_lags {type: [integer, array], minimum: 0, minItems: 1, items: {type: integer, minimum: 0}}
      - {type: [object, "null"], additionalProperties: *lag_or_lags}
    default: null
  did_covariates:
    <<: *columns
    title: Columns for DiD, which is then doubly robust. They are read in its base period.
  methods:
    title: The estimators to compare, of `paper`, `sequential`, `adjusted` and `did`. By default, `paper` and `did`. The first that is not DiD is the main one, which gets the diagnostics. If this is set, the placebo runs these too.
    description: a list of estimators, such as [sequential, paper, did], or null.
    type: [array, string, "null"]
    items: {type: string}
    minItems: 1
    uniqueItems: true
    default: null
  adjust:
    <<: *off
    title: Also run our adjusted estimator, and make it the main one.
  adjust_for:
    <<: *columns
    title: Columns for the adjusted estimator's regressions only, which are not matched on.
  min_history:
    title: "Leave out the cohorts with fewer periods before them. With `missing: keep`, the sequential estimator admits a unit once it has this many outcomes."
    description: a whole number, 1 or more, or null.
    type: [integer, "null"]
    minimum: 1
    default: null
  trim:
    <<: *off
    title: Have the sequential estimator leave out the adopters that are beyond every donor. This changes whose effect is estimated.
  leads:
    title: The periods before each cohort in which the sequential estimator measures its errors.
    description: a whole number, 0 or more.
    type: integer
    minimum: 0
    default: 5
  history_check: &optional_switch
    title: Estimate again from half of the history. By default only the sequential estimator does.
    description: true, false or null.
    type: [boolean, "null"]
    default: null
  categorical:
    <<: *columns
    title: Those of `covariates`, `adjust_for` and `did_covariates` whose numbers are codes.
  small_sample:
    <<: *optional_switch
    title: Correct the intervals for few effective units. By default only our estimators do.
  controls:
    title: DiD's control groups. The figures show the first.
    description: "[not_yet_treated], [never_treated], or a list of both."
    type: array
    items: {enum: [not_yet_treated, never_treated]}
    minItems: 1
    uniqueItems: true
    default: [not_yet_treated]

  # Tuning
  splits: &count
    title: The sample splits to average.
    description: a whole number, 1 or more.
    type: integer
    minimum: 1
    default: 20
  seed:
    <<: *from_zero
    title: The seed of the splits, and of the placebo.
  kappa:
    title: The bandwidth `h_m` must give more than `(kappa ln n)^2` effective matches.
    description: a number above 0.
    type: number
    exclusiveMinimum: 0
    default: 0.2
  q: &up_to_one
    title: The share of the units that must have those matches.
    description: a number above 0 and at most 1.
    type: number
    exclusiveMinimum: 0
    maximum: 1
    default: 0.8
  clip:
    <<: *up_to_one
    title: The cap on propensities. 1 lifts it, except for the adjusted estimator.
    default: 0.95
  level:
    title: The confidence level.
    description: a number between 0 and 1.
    type: number
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    default: 0.95
  h_m: &bandwidth
    title: The outcome regression's bandwidth. A number is fixed, and a list has the candidates, in place of our grid.
    description: a number above 0, a list of such numbers, or null.
    type: [number, array, "null"]
    exclusiveMinimum: 0
    minItems: 1
    items: {type: number, exclusiveMinimum: 0}
    default: null
  h_pi:
    <<: *bandwidth
    title: The same for the propensity. All of a list competes, also below `h_m`.
  kernel: &kernel
    title: The kernel's shape. The default is much the quickest.
    description: epanechnikov, triangular or biweight.
    enum: [epanechnikov, triangular, biweight]
    default: epanechnikov
  rescale: &rescale
    <<: *off
    title: Divide each of the kernel's arguments by its mean over pairs of units. Without that, both bandwidths must be given.
    default: true
  cross_fitting:
    title: Three folds, or two.
    description: double or single.
    enum: [double, single]
    default: double
  weighting:
    title: Whether the weights enter the score alone, or the kernel too.
    description: score or tilted.
    enum: [score, tilted]
    default: score
  unmatched:
    title: What becomes of a unit with no match. `drop` was inferred from the paper's printed tables.
    description: nearest or drop.
    enum: [nearest, drop]
    default: nearest
  block_size:
    title: For matching in a large panel, the most units in a block.
    description: a whole number, 20 or more, or null.
    type: [integer, "null"]
    minimum: 20
    default: null
  block_jobs:
    <<: *count
    title: The jobs among which the blocks are divided. It changes no result.
    default: 4
  variants:
    title: Other inputs for the estimator in the paper's simulations, each set under a name. The target `variants` simulates and judges each in a folder of that name. The settings above never reach the simulations.
    description: "names of letters, digits, hyphens and underscores, each with valid values for some of kernel, h_m, h_pi, rescale, clip and q, such as {smooth: {kernel: biweight}}."
    type: object
    propertyNames: {type: string, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]*\Z'}
    additionalProperties:
      type: object
      additionalProperties: false
      properties: {kernel: *kernel, h_m: *bandwidth, h_pi: *bandwidth, rescale: *rescale, clip: *up_to_one, q: *up_to_one}
    default: {}

  # The placebo
  referee:
    <<: *optional_switch
    title: Add the target `referee` to the default target and the page. By default, only a study on your own table does.
  leave_one_out:
    <<: *optional_switch
    title: Estimate again without each cluster or unit. By default, `referee` does so for the sequential estimator, or else for DiD. True does so for every method.
  placebo:
    <<: *off
    title: Add the placebo to the default target and the page.
  placebo_replications:
    title: The fake adoptions under each rule.
    description: a whole number, 2 or more.
    type: integer
    minimum: 2
    default: 100
  placebo_rules:
    title: How the fake adopters are chosen.
    description: a list of any of random, level, dip, both, shock, hidden and rare.
    type: array
    items: {enum: [random, level, dip, both, shock, hidden, rare]}
    minItems: 1
    uniqueItems: true
    default: [random, level, dip, both]
  placebo_splits:
    <<: *count
    title: The sample splits in each of the placebo's estimates.
    default: 5

  # Exhibits
  horizons:
    title: The windows of event times in the tables. By default 0, 1 to 5, 6 to 10 and 11 to 15, as far as the panel goes.
    description: a list of [first, last] horizons from 0, such as [[1, 5], [6, 10]], or null.
    type: [array, "null"]
    minItems: 1
    items: {<<: *span, items: {type: integer, minimum: 0}}
    default: null
  event_times:
    title: Keep the overall effect, the event studies and the default windows to these event times.
    description: "[first, last] event times that end at 0 or later, such as [0, 5], or null."
    type: [array, "null"]
    minItems: 2
    maxItems: 2
    items: {type: integer}
    prefixItems: [{type: integer}, {type: integer, minimum: 0}]
    default: null
  stars:
    title: Mark significance with stars in the tables `att_by_horizon`, `side_by_side` and `groups`.
    description: true or false.
    type: boolean
    default: true
  digits:
    title: The decimals in those three tables. By default, enough for two digits of the smallest error.
    description: a whole number, 0 or more, or null.
    type: [integer, "null"]
    minimum: 0
    default: null
  first_horizon:
    <<: *from_zero
    title: The event time at which the figure `dynamic_att` starts.
  compared_horizon:
    <<: *count
    title: The event time at which that figure's last row ends.
    default: 15
  balanced:
    title: Add an event study up to this event time, of the cohorts that reach it.
    description: a whole number, 0 or more, or null.
    type: [integer, "null"]
    minimum: 0
    default: null
  outcome_label: &optional_text
    title: The outcome's name in the exhibits. By default, its column's.
    description: text, or null.
    type: [string, "null"]
    default: null
  title:
    <<: *optional_text
    title: The title of the page of a study on your own table.
  description:
    <<: *optional_text
    title: A paragraph under that title.
  published:
    title: A published DiD event study, for the table `published` to set beside the estimates.
    description: "a source and [event time, effect] pairs, as in {source: Table 2 of ..., effects: [[0, 0.1], [1, 0.3]]}, or null."
    type: [object, "null"]
    required: [source, effects]
    additionalProperties: false
    properties:
      source: {type: string, minLength: 1}
      effects:
        type: array
        minItems: 1
        items: {type: array, minItems: 2, maxItems: 2, prefixItems: [{type: integer, minimum: 0}, {type: number}]}
    default: null
